"""Recording from devices: the controller, the protocol that leads a visit, live analysis and alarms."""

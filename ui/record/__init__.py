"""The Record page: choosing devices, watching the live signal, and leading a recording until it is saved."""

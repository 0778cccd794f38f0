"""Works out when a device took its samples, from their arrival times on the computer's clock."""

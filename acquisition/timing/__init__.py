"""Works out when samples were taken and beats happened, by a second clock: their arrival, or a file's time stamps."""

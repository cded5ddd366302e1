"""The service's speed, memory and endurance. Each starts servers of its own, on loopback."""

"""Transit times between zones at given road times, and the riders on each line."""

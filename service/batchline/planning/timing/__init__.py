"""Plans whose periods only the scheduler can time: several stages, shifts, crews."""

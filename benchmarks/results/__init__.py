"""Result folders, and the runs that they hold."""

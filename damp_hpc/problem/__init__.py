"""What is to be designed: places, devices, criterion and constraints, and their modal form. No files here."""

"""What the kernel and the scheduler allow this process, and how they ask it to stop."""

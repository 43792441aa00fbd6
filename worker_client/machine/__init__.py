"""What the kernel and the scheduler allow this process."""

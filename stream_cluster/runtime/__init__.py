"""What every command needs: budget, scratch, progress, errors and kernel compilation."""

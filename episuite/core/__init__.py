"""What every package needs: problems, progress, translation, atomic files, the thread pool and the registry."""

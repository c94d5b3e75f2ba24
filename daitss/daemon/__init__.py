"""The long-running processes: workers, watcher, scheduler and private services."""

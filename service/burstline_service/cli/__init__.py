"""The `burstline` command. Modules here import heavy packages late, so that help is quick."""

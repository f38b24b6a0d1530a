"""The command's options by subject. They import nothing slow, so that --help is quick."""

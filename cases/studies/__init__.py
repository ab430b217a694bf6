"""The papers' studies. Each module is named `author` or `author_topic`, and has a function `figures`."""

"""Executing a page of the book, and turning its MyST Markdown into a plain notebook."""

from epilib.pages.contents import Book
from epilib.pages.notebook import plain

__all__ = ["Book", "plain"]

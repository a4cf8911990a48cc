"""Reports of sentences, equations and tables, as plain text, HTML, Markdown or LaTeX."""

from epilib.writing.items import Item, Sections, Sentence, as_latex, as_text, item_text, items_html, say

__all__ = ["Item", "Sections", "Sentence", "as_latex", "as_text", "item_text", "items_html", "say"]

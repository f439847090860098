"""The LaTeX writer: a document as `report.tex`, its preamble and its parts."""

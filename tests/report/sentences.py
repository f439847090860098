"""A report's computed sentences as plain text."""

import math

from sympy import Basic

from derive.formula import looks
from derive.model.notation import notation
from derive.report.document import Paragraph, Ref
from derive.report.prose import Prose
from derive.report.studies import studies
from derive.templating import Templates


def plain(item):
    match item:
        case str():
            return item
        case float():
            return str(item) if math.isinf(item) else f"{item:.7g}"
        case looks.Signs(items=items) | Paragraph(text=items):
            return "".join(map(plain, items))
        case looks.Subscript(base, script):
            return f"{plain(base)}_{plain(script)}"
        case looks.Superscript(base, script):
            return f"{plain(base)}^{plain(script)}"
        case looks.Rounded(value, digits):
            return f"{float(f'{value:.{digits}g}'):.15g}"
        case Basic():
            return str(item)
        case Ref():
            return "1"
    return item.text


def paragraphs(template, facts):
    blocks = Prose(Templates()).blocks(template, facts)
    return [" ".join(plain(x).split()) for x in blocks if isinstance(x, Paragraph)]


def said(model, result):
    """The paragraph on one study."""
    return paragraphs("studies.txt.j2", studies(model, [result], notation(model)))[0]

"""The transition diagram and the figures of studies, for LaTeX and as images.

    model -content-> Graph -layout-> Layout -drawing-> Drawing -> tikz, image
    study result -chart-> Chart -> pgfplots, image

Text is measured by a table of TeX's widths and never by a font, so that the result is the same on
every machine.
"""

"""Sphinx's settings. The theme brings its own MathJax and Mermaid, so the site needs no network."""

from kamm import __version__

project = "Kamm"
release = __version__
extensions = ["myst_parser", "sphinx_immaterial"]

myst_enable_extensions = ["dollarmath"]
myst_fence_as_directive = ["math"]
myst_heading_anchors = 3
highlight_language = "none"
smartquotes = False  # it would turn the -- of an option into a dash

html_theme = "sphinx_immaterial"
html_title = "Kamm"
html_static_path = ["static"]
html_css_files = ["manual.css"]
html_copy_source = False
html_show_copyright = False
html_use_index = False
html_theme_options = {
    "font": False,
    "features": ["content.code.copy", "navigation.sections", "navigation.footer", "toc.follow"],
    "palette": {"primary": "blue-grey", "accent": "blue"},
    "toc_title": "On this page",
}

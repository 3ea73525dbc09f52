"""All that shiftbank draws: `report.html`, a notebook's cell and the plot of a sweep.

Matplotlib draws the charts, and the Jinja templates make the HTML and the diagrams.
"""

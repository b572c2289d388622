"""The workbench at `/`. What its page asks for lies under /-/, which no dataset can be named."""

from flask import Blueprint

from pyprobsparql.server.workbench.page import page
from pyprobsparql.server.workbench.plots import plots
from pyprobsparql.server.workbench.tables import tables

workbench = Blueprint("workbench", __name__)
workbench.register_blueprint(page)
workbench.register_blueprint(plots, url_prefix="/-")
workbench.register_blueprint(tables, url_prefix="/-/tables")

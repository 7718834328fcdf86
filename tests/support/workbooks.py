"""A case with every kind of cell, and a writer that cannot calculate."""

from datetime import datetime, timedelta

import xlsxwriter

TYPED = {
    "tasks": "task,family,unit,product,fixed_h,max_batch\n"
    "Crème  brûlée,Sweet,Oven,PA,1.5,10\nFlan,Sweet,Oven,PB,26,10\n",
    "orders": "order,material,quantity,due_h\nO1,PA,6,2035-01-09 06:30\n7,PB,4,\n",
    "materials": "material,initial\nPA,0\n",
    "settings": "setting,value\nstart_time,2035-01-08\norder_tolerance,0.05\n",
}
FORMULAS = {
    "tasks": [
        ["task", "family", "unit", "product", "fixed_h", "max_batch"],
        ["Crème  brûlée", "Sweet", "Oven", "PA", timedelta(hours=1.5), 10],
        ["Flan", None, "Oven", "PB", timedelta(hours=26), 10],
    ],
    "orders": [
        ["order", "material", "quantity", "due_h"],
        ["O1", "PA", "=2*3", datetime(2035, 1, 9, 6, 30)],
        [7, "PB", 4],
    ],
    "materials": [["material", "initial"], ["PA", "=1-1"]],
    "settings": [
        ["setting", "value"],
        ["start_time", datetime(2035, 1, 8)],
        ["order_tolerance", 0.05],
    ],
}
_SHAPES = {timedelta: "[h]:mm", datetime: "yyyy-mm-dd hh:mm", float: "0%"}


def write_uncalculated(path, sheets, results=None, mode="auto"):
    """A cell above a None is merged with it. A formula's result is 0 unless `results` has it."""
    with xlsxwriter.Workbook(path) as book:
        book.set_calc_mode(mode)
        shapes = {kind: book.add_format({"num_format": text}) for kind, text in _SHAPES.items()}
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for row, cells in enumerate(rows):
                for column, cell in enumerate(cells):
                    if cell is None:
                        sheet.merge_range(row - 1, column, row, column, rows[row - 1][column])
                    elif cell in (results or ()):
                        sheet.write_formula(row, column, cell, None, results[cell])
                    else:
                        sheet.write(row, column, cell, shapes.get(type(cell)))
    return path

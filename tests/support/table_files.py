"""Cases as text, between them using every table, column and setting, and ways to save them."""

import csv
import io
from zipfile import ZIP_DEFLATED, ZipFile

import pytest
from openpyxl import Workbook

from batchline.plant.faults import InvalidInputError
from batchline.tables.cases import read_evaluation_case

SMALL = {
    "tasks": "task,unit,family,product,h_per_qty\nA,U1,F1,PA,0.5\nB,U1,F2,PB,0.25\n",
    "orders": "order,material,quantity,due_h\nO1,PA,10,\nO2,PB,4.5,30\n",
}
PLANT = {
    "tasks": (
        "task,unit,family,product,fixed_h,h_per_qty,min_batch,max_batch,max_runs\n"
        "Crème,U1,F1,PA,0.5,0.125,1,1500,12\nCrème,U2,F1,PA,1,0.25,,,\n"
        "101,U1,F2,PB,,0.25,,,\nCook,Kettle,,,2,,,20.5,\nPack,U3,,PC,1,0.01,,,\n"
    ),
    "units": "unit,line\nU1,mixer\nU2,mixer\n",
    "recipes": (
        "task_or_family,material,role,fraction,after_h\n"
        "F1,Milk,in,0.75,\nCook,Milk,in,1,\nCook,Base,out,1,1.5\nPack,Base,in,1,\n"
    ),
    "changeovers": "from,F1,F2\nF1,0.25,1.5\nF2,clean,\n",
    "groups": "family,group\nF1,G1\nF1,G2\nF2,G2\n",
    "utilities": "utility,capacity\nSteam,40.5\nWater,\n",
    "utility_use": "task,utility,fixed,per_qty\nCook,Steam,3,0.5\nF1,Water,1,\n",
}
_WORK = "kind,task,unit,start_h,end_h,quantity,id\n"
FULL_SCHEDULE = PLANT | {
    "settings": (
        "setting,value\nobjective,makespan\nstart_time,2035-03-24 06:00\ntime_zone,Europe/Athens\n"
        "horizon_h,120\nclean_every_h,36\nclean_duration_h,2.5\ndefault_changeover_h,0.75\n"
        "min_cleans,1\nmax_runs,9\nopening_h,2\nsince_clean_h,5\nstability_weight,0.01\n"
        "splitting,when_needed\nmin_run_h,0.25\n"
    ),
    "materials": (
        "material,initial,min_stock,max_stock,storage,price\n"
        "Milk,1200.5,2,25000,tank,-1.5\nBase,,,,in_unit,\n"
    ),
    "orders": (
        "order,material,quantity,due_h,weight\n1001,PA,10.5,2035-03-26 06:00,2.5\n"
        "1002,PB,4.25,2035-04-02 14:30,0\n1003,PC,3,,\n"
    ),
    "receipts": "receipt,material,quantity,at_h\nR1,Milk,8.44,56\nR2,Milk,2000,60.5\n",
    "couplings": "family,rule,partner\nF2,only_beside,Pack\n",
    "maintenance": (
        "name,unit,duration_h,earliest_h,latest_h,every_h,last_end_h\n"
        "Seals,U2,1.5,20,30,,\nDescale,Kettle,1,,,50,-4\n"
    ),
    "downtime": "name,unit,start_h,end_h\nPower cut,,70,72.5\nLeak,U3,80,81\n",
    "pinned": _WORK + "run,Crème,U1,10,11.5,8,r1\nclean,,,20,,,\n",
    "previous_schedule": _WORK + "run,101,U1,14,15,4,r2\n",
    "in_progress": _WORK + "run,Pack,U3,1.5,2.6,10,r0\n",
    "last_runs": "line,family,task,end_h\nmixer,F1,Crème,1.5\n",
    "families_since_clean": "family\nF1\n",
    "held": "unit,material,quantity\nKettle,Base,2.5\n",
}
FULL_FLOOR = {
    "settings": (
        "setting,value\nstart_time,2035-01-08 06:00\ntime_zone,Europe/Athens\ncalendar,Days\n"
        "changeover_combine,longest\nfamilies_together,no\norder_tolerance,0.02\nopening_h,2\n"
    ),
    "calendars": (
        "calendar,days,from,to\nDays,Mon-Fri,06:00,22:00\nDays,2035-01-25,,\n"
        'Nights,"Sun-Wed, Fri",22:00,06:00\n'
    ),
    "units": "unit,calendar\nFiller,Nights\n",
    "tasks": (
        "task,unit,product,fixed_h,h_per_qty,max_batch,batch_step,breaks,wash_h\n"
        "Mix,Tank,Base,2,,1200.5,,unattended,1.5\nCups,Filler,Cup,,0.01,,1,pause,\n"
        "Tubs,Filler,Tub,,0.02,,6,fit,\nJars,Filler,Jar,,0.02,,,,\n"
    ),
    "recipes": (
        "task_or_family,material,role,fraction,transfer\nMix,Crème,in,1,\n"
        "Cups,Base,in,0.5,throughout\nTubs,Base,in,1,throughout\n"
    ),
    "materials": (
        "material,initial,storage,max_hold_h,age_h,expires_h,short_cost,measure\n"
        "Crème,500,,48,3.5,30,,kg\nBase,,in_unit,24,,,,kg\nCup,,,,,,2.5,cases\n"
    ),
    "attributes": "task_or_family,allergen,pack\nCups,none,cup\nTubs,nuts,tub\nJars,none,jar\n",
    "changeover_rules": (
        "attribute,from,to,hours,line,utility\nallergen,nuts,none,clean,,\npack,,,0.75,Filler,Crew\n"
    ),
    "changeovers": "from,to,hours,utility\nCups,Tubs,1.25,Crew\n",
    "cleaning": "line,every_h,duration_h,utility,since_clean_h\nFiller,20,2.5,Crew,1.5\n",
    "utilities": "utility,capacity\nCrew,1\n",
    "receipts": "receipt,material,quantity,at_h,expires_h\nR1,Crème,800,5,60.5\n",
    "orders": (
        "order,material,quantity,due_h,priority,earliest_h,tolerance\n"
        "1,Cup,200,50,1,10.5,0.05\n2,Tub,60,,2,,\n"
    ),
    "pinned": "kind,start_h,line\nclean,16,Filler\n",
    "last_runs": "line,task,end_h,empty_h\nFiller,Cups,0,0.5\n",
    "families_since_clean": "family,line\nCups,Filler\n",
    "held": "unit,material,quantity,age_h,id\nTank,Base,50,1.5,B7\n",
}
FULL_PLAN = PLANT | {
    "changeovers": "from,to,hours,line\nF1,F2,1.5,\nF2,F1,clean,\nF1,F2,0.75,mixer\n",
    "settings": (
        "setting,value\nperiod_h,100\nclean_duration_h,2\novertime_shift_h,8\novertime_shifts,2\n"
        "overtime_shift_cost,5700\nchangeover_cost_per_h,240\nmax_backlog_fraction,0.05\n"
        "backlog_cost,12\nmax_sales_factor,1.5\nservice_level,0.95\n"
    ),
    "materials": (
        "material,price,purchase_cost,handling_cost,storage_cost,closing_stock,forecast_error\n"
        "Milk,,100.5,,,,\nPA,2300,,55,8,4.5,0.2\n"
    ),
    "periods": "period,period_h,overtime_shifts\n1,,\n2,60.5,0\n3,,\n",
    "forecast": "material,1,2,3\nPA,1.374,2.15,1200\nPB,,4,0.5\n",
    "targets": "material,2\nPB,3.5\n",
    "receipts": "receipt,material,quantity,at_h,period\nR1,Milk,5,,2\nR2,Milk,6.5,160.5,\n",
    "previous_plan": "period,block,task,quantity,unit\n1,1,Crème,3,U1\n1,2,101,2.5,\n",
}
DATED_PLAN = {
    "tasks": "task,unit,product,h_per_qty,run_cost\nA,U,PA,1,40\nB,U,PB,1,\n",
    "changeovers": "from,to,hours,cost\nA,B,1,25\nB,A,1,\n",
    "settings": "setting,value\ncarry_over,yes\nstart_time,2035-01-08\n",
    "periods": "period,start,end\nW1,2035-01-08,2035-01-13\nW2,2035-01-15,2035-01-20\n",
    "forecast": "material,W1,W2\nPA,10,20\nPB,5,\n",
    "receipts": "receipt,material,quantity,period,expires_h\nR1,PA,5,W1,2035-01-16\n",
}


def write_folder(folder, tables):
    """Keys are file names without `.csv`; a value is text, bytes, or None for no file."""
    for name, content in tables.items():
        path = folder / f"{name}.csv"
        path.parent.mkdir(parents=True, exist_ok=True)
        if content is not None:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
    return folder


def rows_of(text):
    return list(csv.reader(io.StringIO(text)))


def workbook_of(tables):
    """A value is CSV text, whose numbers become numbers, or a list of rows."""
    workbook = Workbook()
    workbook.remove(workbook.active)
    for name, content in tables.items():
        sheet = workbook.create_sheet(name)
        is_text = isinstance(content, str)
        for row in rows_of(content) if is_text else content:
            sheet.append([_typed(cell) for cell in row] if is_text else row)
    return workbook


def write_workbook(path, tables):
    workbook_of(tables).save(path)
    return path


def _typed(text):
    try:
        return float(text)
    except ValueError:
        return text or None


def faults_of(source):
    with pytest.raises(InvalidInputError) as refusal:
        read_evaluation_case(source)
    return [str(fault) for fault in refusal.value.faults]


def edit_workbook(path, change):
    """`change` takes a part's name and content, and returns its new content."""
    with ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    with ZipFile(path, "w", ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in parts.items():
            archive.writestr(name, change(name, content))
    return path

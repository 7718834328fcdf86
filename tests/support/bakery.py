"""A small plant with shifts, a crew and a hold time, and a valid schedule for it."""

TABLES = {
    "settings": "setting,value\nstart_time,2035-01-08 06:00\ntime_zone,Europe/Athens\n"
    "calendar,Days\nhorizon_h,100\n",
    "calendars": "calendar,days,from,to\nDays,Mon-Fri,06:00,14:00\nDays,Mon-Fri,14:00,22:00\n",
    "tasks": "task,unit,fixed_h,h_per_qty,max_batch,wash_h\nMix,Mixer,1,0,10,0.5\n"
    "Buns,Oven,0,0.5,,\nRolls,Oven,0,0.5,,\n",
    "recipes": "task_or_family,material,role,fraction\nMix,dough,out,1\nBuns,dough,in,1\n"
    "Buns,buns,out,1\nRolls,dough,in,1\nRolls,rolls,out,1\n",
    "materials": "material,max_hold_h\ndough,8\n",
    "changeovers": "from,to,hours,utility\nBuns,Rolls,1,Crew\nRolls,Buns,1,Crew\n",
    "utilities": "utility,capacity\nCrew,1\n",
    "cleaning": "line,every_h,duration_h\nOven,20,1\n",
    "orders": "order,material,quantity,due_h\nO-1,buns,6,5\nO-2,rolls,10,12\nO-3,buns,4,\n",
}
SCHEDULE = """kind,task,unit,start_h,end_h,quantity,id
run,Mix,Mixer,0,1,10,mix-1
run,Buns,Oven,1,6,10,buns
run,Mix,Mixer,5,6,10,mix-2
changeover,Rolls,Oven,6,7,,
run,Rolls,Oven,7,12,10,rolls
"""

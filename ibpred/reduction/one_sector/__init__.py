"""The work in a single sector, on its maximal cut. It takes plain data, so any core or machine can do it.

`counting.py` finds the sector's masters, and `seeding.py` the equations that reduce to them. Start there.
`fewer_legs.py` makes the data of a smaller sector with as many masters.
"""

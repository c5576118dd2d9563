"""Prints gemmi's 530 settings of the space groups, one to a line: number; name; short name; operations.

Usage: python3 peers/spacegroups.py
"""
import gemmi

for group in list(gemmi.spacegroup_table())[:530]:
    print(group.number, group.xhm(), group.short_name(), *(op.triplet() for op in group.operations()), sep=";")

"""Tables of nodes, and DOF maps, for a diagonal damper in a portal frame that moves in x and z."""

import pytest
from faults.small_studies import changed, refusal, solved

F = 0.06783876
NODES = [(1, 0, 0), (2, 5, 0), (3, 0, 3), (4, 5, 3)]


def rows(form, nodes=NODES):
    return "".join(form.format(n=n, x=x, z=z) + "\n" for n, x, z in nodes)


NLIST_HEADER = "\n    NODE        X             Y             Z           THXY     THYZ     THZX\n"
NLIST_ROW = "{n:9d} {x:13.4f}  0.0000 {z:13.4f}     0.00     0.00     0.00"
SAP_HEADER = "TABLE:  Joint Coordinates\nJoint,CoordSys,CoordType,XorR,Y,Z,SpecialJt\nText,Text,Text,m,m,m,Yes/No\n"
SAP = SAP_HEADER + rows("{n},GLOBAL,Cartesian,{x},0,{z},No")
GOOD = {
    "SAP2000's titles": "Joint,XorR,Y,Z\n" + rows("{n},{x},0,{z}"),
    "SAP2000's table": SAP,
    "SAP2000's table with tabs": SAP.replace(",", "\t"),
    "SAP2000's table with decimal commas": SAP.replace(",", ";").replace(";5;", ";5,0;"),
    "SAP2000's global columns": "Joint,CoordSys,XorR,Y,Z,GlobalX,GlobalY,GlobalZ\n" + rows("{n},C1,1,{n},1,{x},0,{z}"),
    "SAP2000's text file": 'TABLE:  "JOINT COORDINATES"\n'
    + rows("   Joint={n}   CoordSys=GLOBAL   CoordType=Cartesian   XorR={x}   Y=0   Z={z}   SpecialJt=No")
    + "\nEND TABLE DATA\n",
    "ETABS": "Story,Label,Unique Name,X,Y,Z\n" + rows("Story{z},7,{n},{x},0,{z}"),
    "elevations": "Node,X,Y,Elevation\n" + rows("{n},{x},0,{z}"),
    "numbered axes": "ID,CP,X1,X2,X3,CD\n" + rows("{n},0,{x},0,{z},0"),
    "a header as a comment": "# node z y x\n" + rows("{n} {z} 0 {x}"),
    "two coordinates": rows("{n} {x} {z}"),
    "a fifth column": rows("{n},{x},0,{z},1"),
    "OpenSees": rows("node {n} {x}.0 0.0 {z}.0"),
    "GRID, small": "BEGIN BULK\n" + rows("GRID    {n:8d}        {x:8.1f}     0.0{z:8.1f}") + "ENDDATA\n",
    "GRID, touching": rows("GRID    {n:<8d}0       {x}.0000+00.000000{z}00.00-2"),
    "GRID, free": "$ nodes\n" + rows("GRID,{n},,{x}.,,{z}."),
    "GRID, large": rows("GRID*   {n:16d}                {x:16.8E}  0.00000000E+00\n*       {z:16.8E}"),
    "NLIST": " LIST ALL SELECTED NODES.   DSYS=      0\n"
    + "".join(NLIST_HEADER + rows(NLIST_ROW, page) for page in (NODES[:2], NODES[2:])),
    "NBLOCK": "/PREP7\nNBLOCK,6,SOLID,4,4\n(3i9,6e21.13e3)\n"
    + rows("{n:9d}        0        0{x:21.13E}  0.0000000000000E+00{z:21.13E}")
    + "N,R5.3,LOC,-1,\n",
}


@pytest.mark.parametrize("name", GOOD)
def test_nodes_as_programs_write_them(cli, tmp_path, name):
    found, messages = solved(cli, changed(tmp_path, "portal", {"nodes.txt": GOOD[name]}))
    assert found["f"] == pytest.approx(F, rel=1e-6)
    assert "warning:" not in messages


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (SAP.replace("4,GLOBAL,Cartesian", "4,GLOBAL,Cylindrical"), "line 7: CoordType is 'Cylindrical'"),
        (SAP.replace("2,GLOBAL", "2,GRID2"), "line 5: CoordSys is 'GRID2'"),
        (SAP.replace("Cartesian,5,0,3", "Cartesian,5,,3"), "line 7"),
        (rows("GRID,{n},7,{x}.,,{z}."), "coordinate system 7"),
        ("GRDSET,,7\n" + rows("GRID,{n},,{x}.,,{z}."), "coordinate system 7"),
        (GOOD["NLIST"].replace("DSYS=      0", "DSYS=      1"), "coordinate system 1"),
        ("node,r,theta,z\n" + rows("{n},{x},0,{z}"), "polar"),
        ("node,x (m),y (m),z (mm)\n" + rows("{n},{x},0,{z}000"), "in m and mm"),
        ("node,x,y\n" + rows("{n},{x},{z}"), "moves in x and z, but its `nodes` spread in x and y"),
        (rows("{n},0,{x},0,{z}"), "ambiguous"),
    ],
)
def test_other_coordinates_are_refused(cli, tmp_path, text, cause):
    assert cause in refusal(cli, changed(tmp_path, "portal", {"nodes.txt": text}))


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        ("node,span,y,z\n" + rows("{n},{x},0,{z}"), "'span' was skipped"),
        (rows("GRID,{n},,{x}.,,{z}.,2"), "field CD"),
        (GOOD["NLIST"].replace("0.00     0.00\n", "0.00    30.00\n"), "are turned"),
    ],
)
def test_doubtful_nodes_draw_a_warning(cli, tmp_path, text, doubt):
    assert doubt in solved(cli, changed(tmp_path, "portal", {"nodes.txt": text}))[1].partition("warning:")[2]


@pytest.mark.parametrize(
    "text",
    [
        "direction,node\nUX,3\nUZ,3\nUX,4\nUZ,4\n",
        'direction,node,eq,source\nUX,4,3,a b\nUZ,4,4,\nUX,3,1,"c, d"\nUZ,3,2,e\n',
        "node,dof,note\n3,1,left\n3,3,\n4,1,right end\n4,3,\n",
        "UX 3\nUZ 3\nUX 4\nUZ 4\n",
        "# direction node\n1 3\n3 3\n1 4\n3 4\n",
        "Label,Node,Equation\nUZ,4,4\nUX,4,3\nUZ,3,2\nUX,3,1\n",
        "1 3 UX\n2 3 UZ\n3 9 UX\n3 4 UX\n4 9 UZ\n4 4 UZ\n",
        "eq,node,dof\n-1,1,1\n-1,1,3\n0,3,1\n1,3,3\n2,4,1\n3,4,3\n",
        "0 1 UX\n0 1 UZ\n1 3 UX\n2 3 UZ\n3 4 UX\n4 4 UZ\n",
    ],
)
def test_dof_maps_as_people_write_them(cli, tmp_path, text):
    found, messages = solved(cli, changed(tmp_path, "portal", {"dofs.txt": text}))
    assert found["f"] == pytest.approx(F, rel=1e-6)
    assert "warning:" not in messages


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("direction,node,equation\nUX,,1\nUZ,3,2\nUX,4,3\nUZ,4,4\n", "line 2"),
        ("1 3 UX\n2 UZ\n3 4 UX\n4 4 UZ\n", "line 2"),
        ("node,equation\n3,1\n3,2\n4,3\n4,4\n", "no column of directions"),
    ],
)
def test_a_dof_map_with_a_gap_is_refused(cli, tmp_path, text, cause):
    assert cause in refusal(cli, changed(tmp_path, "portal", {"dofs.txt": text}))


@pytest.mark.parametrize("extra", ["4 4 UZ", "4 9 UX"])
def test_an_equation_twice_without_a_tie_is_damage(cli, tmp_path, extra):
    study = changed(tmp_path, "portal", {"dofs.txt": f"1 3 UX\n2 3 UZ\n3 4 UX\n4 4 UZ\n{extra}\n"})
    assert "line 5: equation 4 comes twice" in refusal(cli, study)

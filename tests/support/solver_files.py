"""Files in the formats of other programs, written from known fields and positions."""

import io
import json

import numpy as np
import scipy.io

THETA, PHI = np.arange(0, 181, 15.0), np.arange(0, 361, 30.0)


def dipole(theta, phi, place=(0, 0)):
    """E_theta and E_phi of a short dipole along x, with a weaker back and a squint."""
    theta, phi = np.broadcast_arrays(np.radians(theta), np.radians(phi))
    u, v = np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi)
    common = (3 + 2 * np.cos(theta) + 0.5 * v) * np.exp(2j * np.pi * (u * place[0] + v * place[1]))
    return np.stack([np.cos(theta) * np.cos(phi), -np.sin(phi)], -1) * common[..., None] * (1 + 2j)


def _directions(theta=THETA, phi=PHI):
    return [(t, p) for p in phi for t in theta]


def _parts(field, form="{:15.8e}"):
    return [form.format(part) for value in field for part in (value.real, value.imag)]


def _at(hertz, theta, phi, place):
    """Only the field at 3 GHz is the dipole's."""
    return dipole(theta, phi, place) if hertz == 3e9 else np.ones(2)


def ffd(hertz=(3e9,), place=(0, 0), theta=THETA, phi=PHI):
    lines = [f"{a[0]:g} {a[-1]:g} {a.size}" for a in (theta, phi)] + [f"Frequencies {len(hertz)}"]
    for each in hertz:
        lines.append(f"Frequency {each:.6e}")
        lines += [" ".join(_parts(_at(each, t, p, place))) for t in theta for p in phi]
    return "\n".join(lines) + "\n"


def ffs(hertz=(3e9,), place=(0, 0), theta=THETA, phi=PHI):
    lines = ["// CST Farfield Source File", "", "// Version:", "3.0", "// Data Type", "Farfield"]
    lines += ["// #Frequencies", str(len(hertz)), "// Position", "0 0 0.02", "// zAxis", "0 0 1"]
    lines += ["// xAxis", "1 0 0", "// Radiated/Accepted/Stimulated Power , Frequency"]
    lines += [text for each in hertz for text in ("0.49", "0.49", "0.5", f"{each:e}", "")]
    for each in hertz:
        lines += ["// >> Total #phi samples, total #theta samples", f"{phi.size} {theta.size}"]
        lines.append("// >> Phi, Theta, Re(E_Theta), Im(E_Theta), Re(E_Phi), Im(E_Phi):")
        row = "{:8.3f}  {:8.3f}  {}  {} {}  {}".format
        lines += [row(p, t, *_parts(_at(each, t, p, place))) for t, p in _directions(theta, phi)]
    return "\n".join(lines) + "\n"


def _gains(field):
    powers = np.r_[abs(field) ** 2, np.sum(abs(field) ** 2)]
    return np.where(powers > 1e-20, 10 * np.log10(powers + 1e-30), -999.99)


def ffe(hertz=(3e9,), place=(0, 0), theta=THETA, phi=PHI, request="FarField1", fields=1):
    lines = ["##File Type: Far field", "##File Format: 8", "** File exported by: a test", ""]
    names = "Theta Phi Re(Etheta) Im(Etheta) Re(Ephi) Im(Ephi) Gain(Theta) Gain(Phi) Gain(Total)"
    for each in hertz:
        lines += [f"#Request Name: {request}", f"#Frequency:   {each:.8E}".replace("+", "+0")]
        lines += ["#Coordinate System: Spherical", f"#No. of Theta Samples: {theta.size}"]
        lines += [f"#No. of Phi Samples: {phi.size}", "#Result Type: Gain"]
        lines.append("#  " + "  ".join(f'"{name}"' for name in names.split()))
        for t, p in _directions(theta, phi):
            field = _at(each, t, p, place)
            gains = [f"{gain:.8E}" for gain in _gains(field)]
            lines.append("  ".join([f"{t:.8E}", f"{p:.8E}", *_parts(field * fields), *gains]))
    return "\n".join(lines) + "\n"


def nec(hertz=(3e9,), place=(0, 0), theta=THETA, phi=PHI):
    lines = ["      |  NUMERICAL ELECTROMAGNETICS CODE (nec2c) |"]
    for each in hertz:
        lines += ["   --------- FREQUENCY --------", f"    FREQUENCY : {each / 1e6:.4E} MHz"]
        lines += [
            "  SEG  TAG  REAL",
            "    1    1  0.5",
            "  ---------- RADIATION PATTERNS -----",
            "",
        ]
        lines += [
            " ---- ANGLES -----  --- POWER GAINS ---",
            "  THETA PHI VERTC",
            " DEGREES DEGREES",
        ]
        for t, p in _directions(theta, phi):
            field = _at(each, t, p, place)
            polar = (f"{abs(e):12.6E} {np.angle(e, deg=True):9.4f}" for e in field)
            gains = "".join(f"{gain:9.2f}" for gain in _gains(field))
            sense = "LINEAR" if abs(field).max() > 1e-9 else ""
            lines.append(f"{t:8.2f} {p:9.2f} {gains}  0.0000  0.00 {sense:6} {' '.join(polar)}")
        lines += ["", "  AVERAGE POWER GAIN:  9.9E-01", "   1  2  3"]
    return "\n".join(lines) + "\n"


def grasp(hertz=(3e9,), place=(0, 0), theta=THETA, phi=PHI, icomp=1):
    """Polar cuts through the pole, in any of three bases."""
    lines = []
    for _ in hertz:
        for p in phi[phi < 180]:
            angles = np.r_[-theta[:0:-1], theta]
            lines += ["Field data in cuts", f"{angles[0]} {theta[1]} {angles.size} {p} {icomp} 1 2"]
            a, b = dipole(angles, p, place).T
            sine, cosine = np.sin(np.radians(p)), np.cos(np.radians(p))
            co, cross = a * cosine - b * sine, a * sine + b * cosine
            circular = (co + 1j * cross) / 2**0.5, (co - 1j * cross) / 2**0.5
            field = np.transpose({1: (a, b), 2: circular, 3: (co, cross)}[icomp])
            lines += [" ".join(_parts(row)) for row in field]
    return "\n".join(lines) + "\n"


PATTERNS = {"a.ffd": ffd, "a.ffs": ffs, "a.ffe": ffe, "a.out": nec, "a.cut": grasp}


def msi_losses(angle):
    """The horizontal and the vertical cut, of which the second is tilted down by 6 degrees."""
    across, down = ((np.asarray(angle) + 180 - tilt) % 360 - 180 for tilt in (0, 6))
    return np.minimum(12 * (across / 65) ** 2, 25), np.minimum(12 * (down / 20) ** 2, 25)


def msi(step=1):
    angles, lines = np.arange(0, 360, step), ["NAME panel", "FREQUENCY 3000", "GAIN 15 dBd"]
    for name, losses in zip(("HORIZONTAL", "VERTICAL"), msi_losses(angles), strict=True):
        lines += [f"{name} {angles.size}", *map("{} {:.4f}".format, angles, losses)]
    return "\n".join(lines) + "\n"


PARTS = [("C1", 1.5, 2.5), ("ANT1", 10.25, -5.5), ("R7", 3.5, 4.5), ("ANT2", 25.75, -5.5)]


def _parts_list(head, row, foot=""):
    return head + "".join(row.format(*part) + "\n" for part in PARTS) + foot


PLACEMENTS = {
    "kicad.pos": _parts_list(
        "### Module positions ###\n## Unit = mm, Angle = deg.\n## Side : top\n"
        "# Ref     Val       Package     PosX       PosY       Rot  Side\n",
        "{}   10   P_0402   {}   {}  90.0  top",
        "## End\n",
    ),
    "kicad.csv": _parts_list(
        "Ref,Val,Package,PosX,PosY,Rot,Side\n", '"{}","2,4 GHz","P",{},{},90.0,top'
    ),
    "fab.csv": _parts_list("\ufeffDesignator,Mid X,Mid Y,Rotation,Layer\n", "{},{},{},0.0,top"),
    "altium.txt": _parts_list(
        "Altium Designer Pick and Place Locations\n\n=====\nDate: 01/02/26\nUnits used: mm\n\n"
        "Designator Comment Layer Footprint Center-X(mm) Center-Y(mm) Rotation Description\n",
        '{} "a part" TopLayer P {} {} 90 "The same, for all"',
    ),
    "old_altium.txt": _parts_list(
        "Designator Footprint  Mid X  Mid Y  Ref X   Ref Y   Pad X   Pad Y TB  Rotation Comment\n",
        "{} P {}mm {}mm 1mm 2mm 3mm 4mm T 90.00 two words",
    ),
    "eagle.mnt": _parts_list("", "{} 10 0402 {} {} 90 top"),
    "eagle.mnb": _parts_list("", "{} {} {} 90 10 P"),
}


def index(metres):
    rows = (
        f"A[1,{n}]patch:1 exportelement_{n} " + "  ".join(f"{each:.16e}" for each in place)
        for n, place in enumerate(metres, 1)
    )
    return "Source Name      File Name     X      Y      Z\n" + "\n".join(rows) + "\n"


def metadata(metres):
    ports = {
        f"A[1,{n}]patch:1": {
            "file_name": f"exportelement_{n}.ffd",
            "location": [str(each) for each in place],
            "incident_power": {"3000000000.0": 1.0},
        }
        for n, place in enumerate(metres, 1)
    }
    return json.dumps({"element_pattern": ports, "touchstone_file": "array.s4p"}, indent=1)


def saved(form, array=None, **arrays):
    data = io.BytesIO()
    if form == "npy":
        np.save(data, array)
    elif form == "npz":
        np.savez_compressed(data, **arrays)
    else:
        scipy.io.savemat(data, arrays, do_compression=form == "zipped mat")
    return data.getvalue()

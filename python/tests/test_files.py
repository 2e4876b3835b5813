"""Problem files with the data that people have, written here by the programs that they use."""

import io
import struct
import zlib

import hdf5storage
import numpy as np
import pandas as pd
import pytest
from scipy import io as scipy_io
from scipy import linalg, sparse

import rachford

A, B = np.array([[0.0, 1], [0, 0]]), np.array([[0.0], [1]])
CART = """
[horizon]
tf = 1
[boundary]
x0 = 0
xf = [1, 0]
[dynamics]
states = ["place", "speed"]
"""
FROM_FILE = CART + 'A = { file = "model" }\nB = { file = "model" }\n'
WRITTEN = CART + "A = [[0, 1], [0, 0]]\nB = [0, 1]\n"


@pytest.fixture
def solve(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(text, **files):
        for name, content in files.items():
            (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        (tmp_path / "problem.toml").write_text(text, encoding="utf-8")
        return rachford.solve("problem.toml", method="newton", samples=11)

    return run


def written(save, *arguments, **options):
    stream = io.BytesIO()
    save(stream, *arguments, **options)
    return stream.getvalue()


def version_73(tmp_path, **variables):
    """MATLAB's own layout for a sparse matrix, which hdf5storage doesn't write."""
    import h5py

    path = tmp_path / "new.mat"
    dense = {name: value for name, value in variables.items() if not sparse.issparse(value)}
    hdf5storage.savemat(str(path), dense, store_python_metadata=False)
    with h5py.File(path, "a") as file:
        for name in variables.keys() - dense.keys():
            matrix, group = variables[name].tocsc(), file.create_group(name)
            group.attrs["MATLAB_class"] = np.bytes_("double")
            group.attrs["MATLAB_sparse"] = np.uint64(matrix.shape[0])
            group["data"] = matrix.data
            group["ir"], group["jc"] = np.uint64(matrix.indices), np.uint64(matrix.indptr)
    return path.read_bytes()


@pytest.mark.parametrize("plant", [A, A.astype(np.int16), A.astype(bool), sparse.csc_array(A)])
def test_reads_every_version_of_matlab_files(solve, tmp_path, plant, verified):
    variables = {"note": "a cart", "A": plant, "B": B.astype(np.float32)}
    for model in (
        written(scipy_io.savemat, variables),
        written(scipy_io.savemat, variables, do_compression=True),
        version_73(tmp_path, **variables),
    ):
        answer = solve(FROM_FILE, model=model)
        assert answer.objective == pytest.approx(6)
    assert verified(answer)["status"] == "optimal"


def test_reads_named_variables_and_fields(solve, tmp_path):
    text = (
        CART + 'A = { file = "model", variable = "sys.F" }\nB = { file = "model", variable = "G" }'
    )
    variables = {"sys": {"F": A, "H": B}, "G": 2 * B.T}
    for model in (written(scipy_io.savemat, variables), version_73(tmp_path, **variables)):
        assert solve(text, model=model).objective == pytest.approx(1.5)
        with pytest.raises(rachford.InputError, match=r'no variable "A"; .* one of .*sys'):
            solve(FROM_FILE)


@pytest.mark.parametrize("layout", ["csr", "csc", "coo", "dia", "bsr"])
def test_reads_npz_files(solve, layout):
    for save in (np.savez, np.savez_compressed):
        assert solve(FROM_FILE, model=written(save, A=A, B=B)).objective == pytest.approx(6)
    plant = written(sparse.save_npz, sparse.coo_array(2 * A).asformat(layout))
    assert solve(CART + 'A = { file = "a" }\nB = [0, 1]', a=plant).objective == pytest.approx(1.5)


BANDS = np.arange(1.0, 22).reshape(3, 7) / 10
BLOCKS = np.arange(1.0, 19).reshape(3, 2, 3) / 10


@pytest.mark.parametrize(
    "plant",
    [
        sparse.dia_array((BANDS, [-2, 0, 3]), shape=(6, 6)),
        sparse.dia_array((np.asfortranarray(BANDS[:, :4]), [1, -1, 9]), shape=(6, 6)),
        sparse.dia_array((6, 6)),
        sparse.bsr_array((BLOCKS, [1, 0, 1], [0, 1, 1, 3]), shape=(6, 6)),
        sparse.bsr_array((np.asfortranarray(BLOCKS), [1, 0, 1], [0, 2, 3, 3]), shape=(6, 6)),
        sparse.bsr_array((6, 6)),
    ],
)
def test_diagonals_and_blocks_land_where_scipy_puts_them(solve, plant):
    text = f"horizon.tf = 1\nboundary.x0 = {[*range(6)]}\ndynamics.B = {[1] * 6}\n"
    answer = solve(text + 'dynamics.A = { file = "a" }', a=written(sparse.save_npz, plant))
    assert answer.solution.x[-1] == pytest.approx(linalg.expm(plant.toarray()) @ np.arange(6))


@pytest.mark.parametrize(
    "parts",
    [
        {"format": "dia", "data": BANDS, "offsets": [0, 1]},
        {"format": "dia", "data": BANDS, "offsets": [0, 1, 0.5]},
        {"format": "bsr", "data": BLOCKS, "indices": [0, 1, 2], "indptr": [0, 1, 2, 3]},
        {"format": "bsr", "data": BLOCKS, "indices": [0, 1], "indptr": [0, 1, 2]},
    ],
)
def test_diagonals_and_blocks_that_do_not_fit_are_refused(solve, parts):
    with pytest.raises(rachford.InputError, match="damaged"):
        solve(FROM_FILE, model=written(np.savez, shape=[6, 6], **parts))


def test_reads_a_sparse_plant_too_large_to_be_dense(solve):
    n = 3000
    variables = {"A": -2 * sparse.eye_array(n), "E": 2 * sparse.eye_array(n), "B": np.ones((n, 1))}
    text = FROM_FILE.replace('states = ["place", "speed"]', "").replace("[1, 0]", "{ x7 = 1 }")
    text += 'mass = { file = "model", variable = "E" }'
    answer = solve(text, model=written(scipy_io.savemat, variables))
    assert answer.objective == pytest.approx(-4 / np.expm1(-2))


@pytest.mark.parametrize(
    ("plant", "words"),
    [
        (1j * A, "complex"),
        ("text", "text"),
        ({"A": A}, "structure"),
        (np.zeros((2, 2, 2)), "3 axes"),
        (np.full((2, 2), np.nan), "NaN"),
        (np.zeros((0, 0)), "no numbers"),
    ],
)
def test_refuses_variables_that_are_no_real_matrix(solve, plant, words):
    with pytest.raises(rachford.InputError, match=f"dynamics.A.file .*{words}"):
        solve(FROM_FILE, model=written(scipy_io.savemat, {"A": plant, "B": B}))


def test_a_truncated_or_damaged_archive_is_never_misread(solve, tmp_path):
    variables = {"B": B, "A": sparse.csc_array(A)}
    packed = written(scipy_io.savemat, variables, do_compression=True)
    archive = written(np.savez_compressed, B=B, A=A)
    for model in (written(scipy_io.savemat, variables), packed, archive):
        for length in range(1, len(model), 3):
            with pytest.raises(rachford.InputError):
                solve(FROM_FILE, model=model[:length])
    with pytest.raises(rachford.InputError, match="damaged"):
        solve(FROM_FILE, model=version_73(tmp_path, **variables)[:-100])
    for model in (packed, archive):  # These have checksums.
        for place in range(128, len(model)):
            changed = bytearray(model)
            changed[place] ^= 0x10
            try:
                objective = solve(FROM_FILE, model=changed).objective
            except rachford.InputError:
                continue
            assert objective == pytest.approx(6), place


@pytest.mark.parametrize(("length", "longest"), [(2**62 + 3, 3), (2**62 + 3, 2**63), (4, 4)])
def test_refuses_a_matlab_file_whose_arrays_overstate_their_length(
    solve, tmp_path, length, longest
):
    model = version_73(tmp_path, A=sparse.csc_array(A), B=B)
    column_starts = struct.pack("<QQ", 3, 3)  # Their number, and the most that there may be.
    assert model.count(column_starts) == 1
    with pytest.raises(rachford.InputError, match="damaged"):
        solve(FROM_FILE, model=model.replace(column_starts, struct.pack("<QQ", length, longest)))


def test_reads_a_compressed_matlab_file_of_version_73(solve, tmp_path):
    model = version_73(tmp_path, A=A, B=B, idle=np.zeros((1000, 1000)))
    assert len(model) < 10**6
    assert solve(FROM_FILE, model=model).objective == pytest.approx(6)


def test_shorthands_mean_what_is_written_out(solve):
    short = solve("""
        horizon.tf = 1
        bounds = { x_upper = { file = 0.5 }, lower = { p = -0.1 } }
        boundary = { x0 = 0, Ef = { a = 1 }, e = 0.7 }
        constraint = [{ x = { a = 1 }, u = 1, upper = 2 }]
        [dynamics]
        states = ["a", "file"]
        controls = ["p", "q"]
        A = [[0, 1], [0, 0]]
        B = "identity"
        c = "t"
        [cost]
        Q = { file = 2 }
        R = { q = 3 }
        x_ref = { a = "t" }
        Qf = 1
        xf_ref = { file = 4 }
    """)
    long = solve("""
        horizon.tf = 1
        dynamics = { A = [[0, 1], [0, 0]], B = [[1, 0], [0, 1]], c = ["t", "t"] }
        cost = { Q = [0, 2], R = [1, 3], x_ref = ["t", 0], Qf = 1, xf_ref = [1, 4] }
        bounds = { x_upper = [inf, 0.5], lower = [-0.1, -inf] }
        boundary = { x0 = [0, 0], Ef = [1, 0], e = [0.7] }
        constraint = [{ x = [1, 0], u = [1, 1], upper = 2 }]
    """)
    assert (short.status, short.objective) == ("optimal", long.objective)


@pytest.mark.parametrize(
    ("typed", "advice"),
    [
        ("C = [1, 0]", "there are no outputs"),
        ("E = 1", "did you mean dynamics.mass?"),
        ("[bounds]\nu_upper = 1", "did you mean bounds.upper?"),
        ("[bounds]\nx_uper = 1", "did you mean bounds.x_upper?"),
        ("[bounds]\nxlower = 1", "did you mean bounds.x_lower?"),
        ("[bounds]\ny_upper = 1", "use one of"),
        ("[cost]\nRf = 1", "use one of"),
        ("[cost]\nc = 1", "use one of"),
        ("[cost]\nuf_ref = 1", "use one of"),
        ("[solver]\nN = 100", "use one of"),
        ("[[waypoint]]\nt = 0.5\nx_upper = 1", "use one of"),
    ],
)
def test_a_misspelt_key_is_not_steered_to_another_meaning(solve, typed, advice):
    with pytest.raises(rachford.InputError) as refusal:
        solve(WRITTEN + typed)
    assert f"is not a key; {advice}" in str(refusal.value)


def tabulated(solve, text, keys="", tf=1):
    """x' = u + f(t) with a free end, so x is the integral of the table."""
    problem = f'horizon.tf = {tf}\nboundary.x0 = 0\ndynamics = {{ A = 0, B = 1, c = "f(t)" }}\n'
    answer = solve(f'{problem}[tables.f]\nfile = "table"\n{keys}', table=text)
    return answer.solution.x[-1, 0]


@pytest.mark.parametrize("header", ["push,time", "push,t", "Push (N),Time (s)", "# push,time_s"])
def test_the_time_is_the_column_that_is_headed_so(solve, header):
    assert tabulated(solve, f"{header}\n0,0\n4,1\n") == pytest.approx(2)


def test_other_headers_leave_the_time_first(solve):
    assert tabulated(solve, "hour,T\n0,0\n4,1\n") == pytest.approx(1 / 8)
    assert tabulated(solve, "gain,time\n0,0\n4,1\n", "time = 1") == pytest.approx(1 / 8)


HELD = 'interpolation = "hold"\nunit = "h"\n'


def test_the_last_of_even_rows_holds_for_one_more_step(solve):
    assert tabulated(solve, "0,1\n0.333333,2\n0.666667,6\n", HELD) == pytest.approx(3, rel=1e-5)
    for text, tf in (("0,1\n0.5,2\n", 1.1), ("0,1\n0.5,2\n0.9,3\n", 1)):
        with pytest.raises(rachford.InputError, match="extend the table"):
            tabulated(solve, text, HELD, tf)


def hourly(start, zone=None):
    """Row k holds k, so 30 hours integrate to 435."""
    times = pd.date_range(start, periods=30, freq="h", tz=zone)
    return pd.DataFrame({"price": np.arange(30.0)}, times)


@pytest.mark.parametrize("start", ["2025-03-29 12:00", "2025-10-25 12:00"])
def test_dates_cross_a_change_of_clocks(solve, start):
    table = hourly(start, "Europe/Berlin")
    assert tabulated(solve, table.to_csv(), HELD, 30) == pytest.approx(435)
    wall = table.tz_localize(None).to_csv()
    assert tabulated(solve, wall, HELD + 'timezone = "Europe/Berlin"', 30) == pytest.approx(435)
    with pytest.raises(rachford.InputError, match="change of clocks"):
        tabulated(solve, wall, HELD, 29)


@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%dT%H:%M:%SZ",
        "%Y-%m-%dT%H:%M:%S.%f%z",
        "%Y/%m/%d %H:%M",
        "%Y/%m/%d\N{NO-BREAK SPACE}%H:%M",
        "%d.%m.%Y %H:%M",
        "%d.%m.%y %H:%M",
        "%-m/%-d/%Y %-H:%M",
        "%-m/%-d/%y %-I:%M %p",
        "%d/%m/%Y %H:%M:%S",
        "%d-%b-%Y %H:%M:%S",
        "%d %b %Y %H:%M",
        "%b %d, %Y %H:%M",
        "%Y-%m-%d %H:%M:%S UTC",
    ],
)
@pytest.mark.parametrize("marks", [{}, {"sep": ";", "decimal": ","}, {"sep": "\t"}])
def test_dates_are_read_as_spreadsheets_write_them(solve, form, marks):
    text = hourly("2025-05-30 22:00", "UTC").to_csv(date_format=form, **marks)
    assert tabulated(solve, text, HELD, 30) == pytest.approx(435)


@pytest.mark.parametrize(
    "origin",
    [
        '"2025-03-30 04:00"',
        "2025-03-30T04:00:00",
        "2025-03-30T02:00:00Z",
        '"2025-03-30 03:00+01:00"',
    ],
)
def test_the_origin_is_the_date_of_time_zero(solve, origin):
    text = hourly("2025-03-30 00:00", "Europe/Berlin").to_csv()
    keys = f'interpolation = "hold"\nunit = "min"\norigin = {origin}'
    assert tabulated(solve, text, keys, 90) == pytest.approx(60 * 3 + 30 * 4)


@pytest.mark.parametrize("day", ["", "2025-05-30 "])
@pytest.mark.parametrize("end", ["{0:02}:59", "{1:02}:00", "{2:02}:00"])
def test_a_range_of_times_stands_for_its_start(solve, day, end):
    rows = (f"{day}{k:02}:00-{end.format(k, k + 1, (k + 1) % 24)},{k}\n" for k in range(24))
    assert tabulated(solve, "time,price\n" + "".join(rows), HELD, 24) == pytest.approx(276)


def test_an_offset_west_of_greenwich_is_no_range(solve):
    table = hourly("2025-11-01 12:00", "America/Denver")
    text = table.set_axis([time.isoformat(" ", "minutes") for time in table.index]).to_csv()
    assert tabulated(solve, text, HELD, 30) == pytest.approx(435)
    with pytest.raises(rachford.InputError, match="neither ranges"):
        tabulated(solve, "time,price\n00:00-08:00,1\n01:00-03:00,2\n02:00-12:00,3\n", HELD, 2)


BERLIN = HELD + 'timezone = "Europe/Berlin"\n'


@pytest.mark.parametrize(
    "form",
    [
        "%Y%m%d%H",
        "%Y%m%d %H%M",
        "%d/%m/%Y %H:%M:%S.%f",
        "%d/%m/%Y %H:%M:%S,%f",
        "%Y%m%dT%H%M%S%z",
        "%Y-%j %H:%M",
        "%j/%Y %H",
        "%y%j%H",
        "%a %-d %B %Y, %-I %p",
        "%d.%m.%Y - %H:%M",
        "%d.%m.%Y %H:%M %Z",
    ],
)
@pytest.mark.parametrize("sep", [",", "\t"])
def test_date_format_takes_the_codes_of_strptime(solve, form, sep):
    text = hourly("2024-12-31 12:00", "Europe/Berlin").to_csv(date_format=form, sep=sep)
    keys = BERLIN + f'date_format = "{form}"\norigin = 2024-12-31T12:00:00Z'
    assert tabulated(solve, text, keys, 29) == pytest.approx(435)
    with pytest.raises(rachford.InputError, match="gap in row 2"):
        tabulated(solve, text.replace(f"{sep}0.0", sep, 1), keys, 29)


def test_fractions_of_a_second_and_offsets_with_a_colon_count(solve):
    text = "time,f\n01/06/25 00:00:00.25+02:00,0\n31/05/25 22:00:00.75+00:00,4\n"
    keys = 'unit = "s"\ndate_format = "%d/%m/%y %H:%M:%S.%f%z"'
    assert tabulated(solve, text, keys, 0.5) == pytest.approx(1)


@pytest.mark.parametrize("start", ["2025-03-29 12:00", "2025-10-25 12:00"])
@pytest.mark.parametrize(
    "form",
    [
        "{0:%d.%m.%Y %H:%M} - {1:%d.%m.%Y %H:%M}",
        "{0:%d/%m/%Y %H:%M:%S (%Z)} - {1:%d/%m/%Y %H:%M:%S (%Z)}",
        "{0:%Y-%m-%d %H:%M}\N{EN DASH}{1:%H:%M}",
        "{0:%b %d, %Y %H:%M} to {1:%b %d, %Y %H:%M}",
        "{0:%Y-%m-%d %H:%M:%S %Z}",
    ],
)
def test_reads_a_market_export_across_a_change_of_clocks(solve, start, form):
    rows = (
        f'"{form.format(time, time + pd.Timedelta(hours=1))}","{k}","EUR"\n'
        for k, time in enumerate(hourly(start, "Europe/Berlin").index)
    )
    text = '"MTU (CET/CEST)","Price [EUR/MWh]","Currency","BZN|DE-LU"\n' + "".join(rows)
    assert tabulated(solve, text, BERLIN + "value = 2", 30) == pytest.approx(435)
    with pytest.raises(rachford.InputError, match="add timezone"):
        tabulated(solve, text, HELD + "value = 2", 29)


@pytest.mark.parametrize("minutes", [15, 60])
def test_an_export_may_keep_empty_rows_for_the_hour_that_the_clocks_skip(solve, minutes):
    times = pd.date_range("2025-03-30", "2025-03-30 05:00", freq=f"{minutes}min")
    text = '"MTU (CET/CEST)","Price","Currency"\n' + "".join(
        f'"{start:%d.%m.%Y %H:%M} - {end:%d.%m.%Y %H:%M}",'
        + ('"",""\n' if start.hour == 2 else f'"{start.hour}","EUR"\n')
        for start, end in zip(times, times[1:], strict=False)
    )
    assert tabulated(solve, text, BERLIN + "value = 2", 4) == pytest.approx(0 + 1 + 3 + 4)
    with pytest.raises(rachford.InputError, match="gap in row"):
        tabulated(solve, text, HELD + 'timezone = "UTC"\nvalue = 2', 4)


def test_reads_a_series_that_pandas_saved_without_a_name(solve):
    text = hourly("2025-06-01").price.rename(None).to_csv()
    assert text.startswith(",0\n")
    assert tabulated(solve, text, HELD, 30) == pytest.approx(435)


def test_a_quarter_of_an_hour_may_end_before_it_starts_when_the_clocks_go_back(solve):
    times = pd.date_range("2025-10-26", periods=21, freq="15min", tz="Europe/Berlin")
    rows = [f"{times[k]:%Y-%m-%d %H:%M}-{times[k + 1]:%H:%M},{k}\n" for k in range(20)]
    assert "02:45-02:00" in rows[11]
    assert tabulated(solve, "time,f\n" + "".join(rows), BERLIN, 5) == pytest.approx(190 / 4)


@pytest.mark.parametrize(("block", "hours"), [("00:00-24:00", [24, 25]), ("08:00-20:00", [25, 24])])
def test_a_daily_block_is_no_offset_from_utc(solve, block, hours):
    text = "time,f\n" + "".join(f"2025-10-{25 + k} {block},{10**k}\n" for k in range(3))
    assert tabulated(solve, text, BERLIN, 49) == pytest.approx(hours[0] + 10 * hours[1])


def test_the_name_of_the_clock_says_which_of_a_repeated_hour_is_meant(solve):
    text = "time,f\n2025-10-26 01:00,1\n2025-10-26 02:00 CET,5\n2025-10-26 03:00,0\n"
    assert tabulated(solve, text, BERLIN, 3) == pytest.approx(2 + 5)
    assert tabulated(solve, text.replace("CET", "CEST"), BERLIN, 3) == pytest.approx(1 + 2 * 5)
    assert tabulated(solve, text, BERLIN + 'origin = "2025-10-26 02:00 CET"', 1) == pytest.approx(5)
    with pytest.raises(rachford.InputError, match="row 3, but the clocks of Europe/Berlin then"):
        tabulated(solve, text.replace("CET", "EST"), BERLIN, 3)


def from_version_4(solve, plant, text=FROM_FILE, control=B):
    model = written(scipy_io.savemat, {"A": sparse.coo_array(plant), "B": control}, format="4")
    return solve(text.replace('"model"', '"model.mat"'), **{"model.mat": model})


def test_reads_sparse_matrices_of_version_4(solve):
    assert from_version_4(solve, 2 * A).objective == pytest.approx(1.5)
    assert from_version_4(solve, 0 * A, control=np.eye(2)).objective == pytest.approx(0.5)
    with pytest.raises(rachford.InputError, match="complex"):
        from_version_4(solve, (1 + 1j) * A)


def test_a_sparse_matrix_of_version_4_may_have_more_entries_than_any_has_rows(solve):
    parts = 2**18
    plant = np.full(parts, 2 / parts), (np.zeros(parts, int), np.ones(parts, int))
    answer = from_version_4(solve, sparse.coo_array(plant, shape=(2, 2)))
    assert answer.objective == pytest.approx(1.5)


def element(kind, data):
    """Of a MATLAB file of version 5 to 7, for what SciPy doesn't write."""
    if 0 < len(data) <= 4:
        return struct.pack("<HH", kind, len(data)) + data.ljust(4, b"\0")
    return struct.pack("<II", kind, len(data)) + data + bytes(-len(data) % 8)


def variable(kind, name, shape, *parts):
    lengths = element(5, struct.pack("<2i", *shape)) if shape else b""
    flags = element(6, struct.pack("<II", kind, 0))
    return element(14, flags + lengths + element(1, name) + b"".join(parts))


def structure(kind, name, *parts, **fields):
    names = element(1, b"".join(key.encode().ljust(8, b"\0") for key in fields))
    width = element(5, struct.pack("<i", 8))
    return variable(kind, name, (1, 1), *parts, width, names, *fields.values())


def opaque(name, kind):
    place = variable(13, b"", (6, 1), element(6, struct.pack("<6I", 0xDD000000, 2, 1, 1, 1, 1)))
    return variable(17, name, None, element(1, b"MCOS"), element(1, kind), place)


@pytest.mark.parametrize("compressed", [False, True])
def test_objects_in_a_matlab_file_are_named_as_the_cause_and_hide_no_matrix(solve, compressed):
    def model(*variables):
        if compressed:
            variables = [struct.pack("<II", 15, len(v)) + v for v in map(zlib.compress, variables)]
        return b"MATLAB 5.0 MAT-file".ljust(124) + b"\0\1IM" + b"".join(variables)

    def plant(name):
        return variable(6, name, (2, 2), element(9, A.tobytes("F")))

    text = CART + 'B = [0, 1]\nA = { file = "model", variable = "%s" }'
    objects = opaque(b"sys", b"ss"), opaque(b"remark", b"string")
    for name in ("A", "sys", "sys.A"):
        with pytest.raises(rachford.InputError, match=r"holds objects.*ssdata$"):
            solve(text % name, model=model(*objects))
    old = structure(3, b"", element(1, b"ss"), a=plant(b""))
    mixed = model(*objects, structure(2, b"s", note=opaque(b"", b"string"), old=old, A=plant(b"")))
    assert solve(text % "s.A", model=mixed).objective == pytest.approx(6)
    for name, words in (("s.note", "an object"), ("s.old", "an object"), ("F", 'one of "?s')):
        with pytest.raises(rachford.InputError, match=words):
            solve(text % name, model=mixed)


def test_doubtful_dates_are_refused_with_the_mend(solve):
    text = hourly("2025-02-01 00:00").to_csv(date_format="%d/%m/%Y %H:%M")
    assert tabulated(solve, text, HELD + 'date_format = "%d/%m/%Y"', 30) == pytest.approx(435)
    iso = hourly("2025-03-30 00:00").to_csv()
    for table, keys, words in (
        (text, HELD, "day and month could be swapped"),
        (iso, "", "unit ="),
        (iso.replace(":00,", ":00,$"), HELD, r"no plain numbers: row 2 ends in .*\$0.0"),
        ("time" + iso.replace("2025", "ca. 2025", 1), HELD, "in row 2, which is not a date"),
        (iso, HELD + 'date_format = "%Y-%W-%w"', "counts weeks"),
        (hourly("2025").to_csv(date_format="%d %m %Y %H:%M"), HELD, "give date_format"),
        (iso.replace(",0.0", ",n/a", 1), HELD, "in row 2"),
        (iso, HELD + 'timezone = "Mars/Olympus"', "doesn't know"),
        (iso, HELD + 'timezone = "Europe/Berlin"', "the clocks skip"),
        (iso, HELD + 'origin = "noon"', "not a date"),
        (iso.replace("03-30 05", "03-32 05"), HELD, "in row 7"),
        (iso.replace("05:00:00", "05:00:00Z", 1), HELD, "UTC offset on only one"),
    ):
        with pytest.raises(rachford.InputError, match=words):
            tabulated(solve, table, keys)


ROUTE = """
horizon.tf = 3
[dynamics]
states = ["east", "north"]
A = [[0, 0], [0, 0]]
B = "identity"
[waypoints]
file = "route"
"""


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("t,east,north\n0,0,0\n1,2,\n2,,4\n3,2,4\n", ""),
        ("North (m);Time (s);East (m);note\n0;0;0;start\n;1,0;2;\n4;2;free;x\n4;3;2;end\n", ""),
        (",when,east,north\n0,0,0,0\n1,1,2,\n2,2,,4\n3,3,2,4\n", 'time = "when"'),
        ("t,east,north,note\n-,-,-,\n0,0,0,\n1,2,,\n2,,4,\n3,2,4,\n", ""),
        ('t,east,north,note\n0,0,0,"10 m, 2nd gate"\n1,2,,tower\n2,,4,\n3,2,4,\n', ""),
        (
            "east,north,date\n0,0,30 of 5 25\n2,,31 of 5 25\n,4,1 of 6 25\n2,4,2 of 6 25\n",
            'unit = "d"\ndate_format = "%d of %m %y"',
        ),
        (
            "t\teast\tnorth\tnote\n0\t0\t0\t10 m, gate 2\n1\t2\tnan\ta\n2\tnan\t4\tb\n3\t2\t4\tc\n",
            "",
        ),
        ("# t east north\n0 0 0\n1 2 nan\n2 nan 4\n3 2 4\n", ""),
        (
            ",east,north\n2025-05-30,0,0\n2025-05-31,2,\n2025-06-01,,4\n2025-06-02,2,4\n",
            'unit = "d"',
        ),
    ],
)
def test_waypoints_come_from_a_table(solve, text, keys, verified):
    answer = solve(ROUTE + keys, route=text)
    assert answer.objective == pytest.approx(2 + 4)
    assert answer.at([1, 2]).x == pytest.approx(np.array([[2, 2], [2, 4]]))
    assert verified(answer)["status"] == "optimal"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("t,east,nort\n1,2,3\n", '"nort" in row 1, which is no state'),
        ("t,east,nort\n1,2,3 m\n2,2,free\n", "which is no state"),
        ("t,east,nort\n1,2,open\n2,2,3\n", "which is no state"),
        ("1,2,3\n", "no header"),
        ("t,east,east\n1,2,3\n", "two columns"),
        ("t,east\n1,2\n4,2\n", "row 3, outside the horizon"),
        ("t,east,north\n1,2,1\n2,1\n", "2 cells in row 3"),
        ("t,east\n1,2\n,3\n", "no finite time in row 3"),
        ("t,east\n1,2\n2,#N/A\n", "not a number"),
        ("t,east\n0,2\n0,3\n", "give one of them"),
    ],
)
def test_a_faulty_table_of_waypoints_is_refused(solve, text, words):
    with pytest.raises(rachford.InputError, match=words):
        solve(ROUTE, route=text)

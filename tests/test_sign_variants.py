"""One fault can be written in many ways. Each way here gets a sign, and sound code that looks like it gets none."""

import pytest
from test_signs import SETUP

from auditkit.studies.replays._twins import notices_of, readings

TABLES = """db = database(orders=orders, items=items)
o, i = pl.from_pandas(orders), pl.from_pandas(items)
from sklearn.ensemble import RandomForestRegressor
from sklearn.linear_model import LinearRegression, Ridge
from sklearn.metrics import r2_score
from sklearn.model_selection import GridSearchCV, train_test_split
from sklearn.preprocessing import MinMaxScaler, StandardScaler
"""
VARIANTS = {
    "joined by index": """
b = orders.set_index("order").join(items.set_index("order"))
print(«b|orders».postage.sum())""",
    "a parent on the right": """
b = items.merge(orders, on="order")
print(«b|orders».groupby("shop")["postage"].sum())""",
    "a lazy join": """
print(«o.lazy().join(i.lazy(), on="order")|o.lazy()».group_by("shop").agg(pl.sum("postage")).collect())""",
    "a negated list, Polars": """
t = pl.DataFrame({"s":["a",None,"b","a",None],"v":range(5)})
print(t.filter(~pl.col("s").is_in(["a"])«|.fill_null(False)»)["v"].sum())""",
    "NOT IN on a blank": """
t = database(t={"s":["a",None,"b","a",None],"v":range(5)})
print(t.execute("SELECT SUM(v) FROM t WHERE s NOT IN ('a')«| OR s IS NULL»").fetchall())""",
    "NOT LIKE on a blank": """
t = database(t={"s":["a",None,"b","a",None],"v":range(5)})
print(t.execute("SELECT SUM(v) FROM t WHERE s NOT LIKE 'a%'«| OR s IS NULL»").fetchall())""",
    "equal to NaN": """
t = pd.DataFrame({"v":[1,np.nan,3,np.nan,7]})
print((«t.v == np.nan|t.v.isna()»).sum())""",
    "a flag from a blank": """
t = pd.DataFrame({"v":[1,np.nan,3,np.nan,7]})
«|t = t.dropna()»
t["hi"] = t.v > 2
print(t.hi.mean())""",
    "otherwise": """
t = pl.DataFrame({"v":[1,None,3,None,7]})
print(t«|.drop_nulls()».with_columns(k=pl.when(pl.col("v")>2).then(pl.lit("hi")).otherwise(pl.lit("lo")))["k"].value_counts())""",
    "zeros, NumPy": """
a = np.array([60,np.nan,63,np.nan,70,66])
print(«np.nan_to_num(a).mean()|np.nanmean(a)»)""",
    "the built-in max": """
t = pd.DataFrame({"v":["9","10","120","33"]})
print(«max(t.v)|t.v.astype(int).max()»)""",
    "dots for thousands": r"""
t = pd.read_csv(io.StringIO("a;v\nx;1.200\ny;950\nz;2.400\nw;13.000\nq;800"), sep=";"«|, thousands="."»)
print(t.v.sum())""",
    "bool of text": """
t = pd.DataFrame({"ok":["True","False","False","True"]})
print(«t.ok.map(bool)|t.ok.eq("True")».sum())""",
    "a format, DuckDB": r"""
print(duckdb.sql("SELECT strftime(\"at\", '«%Y|%G»-%V') w, count(*) FROM orders GROUP BY w").fetchall())""",
    "date_part, DuckDB": r"""
print(duckdb.sql("SELECT date_part('«year|isoyear»', o.at), date_part('week', o.at) FROM orders o").fetchall())""",
    "the last day in a query": """
print(orders.query("at «<= '2024-12-31'|< '2025-01-01'»").shape)""",
    "seconds in a function": """
d = orders["at"] - orders["at"].min()
print(d.apply(lambda x: x.«seconds|total_seconds()»).mean())""",
    "the last of unsorted rows": """
t = orders.sample(frac=1, random_state=0)«|.sort_values("at")»
print(t.drop_duplicates("shop", keep="last").postage.sum())""",
    "unsorted within groups, Polars": """
t = o.sample(fraction=1, shuffle=True, seed=0)«|.sort("at")»
print(t.with_columns(d=(pl.col("postage") - pl.col("postage").shift(1)).over("shop"))["d"].max())""",
    "assign": """
t = orders[orders.postage > 4]
print(t«|.reset_index(drop=True)».assign(z=pd.Series(np.arange(len(t)))).z.mean())""",
    "unsigned differences": """
a = np.array([200,100,250],np.uint8)
print(np.diff(a«|.astype(int)»).min())""",
    "a dot product": """
a = np.full(50, 200_000, «np.int32|np.int64»)
print(a @ a)""",
    "minutes into hours": """
print(db.execute("SELECT SUM(postage / «60|60.0») FROM orders").fetchall())""",
    "the parent's key counted": """
query = 'SELECT "order", COUNT(«shop|qty») FROM orders LEFT JOIN items USING ("order") GROUP BY 1'
print(db.execute(query).fetchall())""",
    "blanks counted, Polars": """
print(o.join(i,on="order",how="left").group_by("order").agg(«pl.len()|pl.col("qty").count()»))""",
    "words joined by bars": r"""
t = pd.DataFrame({"n":["a.b","axb","c"]})
print(t.n.str.contains("¦".join(«["a.b","c"]|[r"a\.b","c"]»)).sum())""",
    "precedence in a query": """
print(orders.query("«shop == 'a' or shop == 'b'|(shop == 'a' or shop == 'b')» and postage > 5").shape)""",
    "a bare alternative": """
print(db.execute("SELECT COUNT(*) FROM orders WHERE «shop = 'a' OR 'b'|shop IN ('a','b')»").fetchall())""",
    "scaled, then cut by hand": """
Z = «MinMaxScaler().fit_transform(X)|X.values»
m = Ridge().fit(Z[:90], y[:90])
print(m.score(Z[90:], y[90:]))""",
    "fitted to the whole, applied to parts": """
a, b, c, d = train_test_split(X, y, random_state=0)
s = StandardScaler().fit(«X|a»)
m = Ridge().fit(s.transform(a), c)
print(m.score(s.transform(b), d))""",
    "trained on the test rows": """
a, b, c, d = train_test_split(X, y, random_state=0)
m = RandomForestRegressor(5).fit(«X, y|a, c»)
print(r2_score(d, m.predict(b)))""",
    "an intercept refused": """
print(LinearRegression(fit_intercept=«False|True»).fit(X, y).coef_)""",
    "swapped, SciPy": """
from scipy import stats
x = X.a
print(stats.linregress(«y, x|x, y»).slope)""",
    "files that are read as they are stacked": """
parts = orders[:25], orders[«18|25»:]
print(pd.concat(part for part in parts).postage.sum())""",
}
SOUND = [
    r"""
b = orders.merge(items, on="order")
print(b.groupby("order").agg(p=("postage","first"), q=("qty","sum")).sum())""",
    r"""
a, b, c, d = train_test_split(X, y, random_state=0)
s = StandardScaler(); A = s.fit_transform(a); B = s.transform(b)
g = GridSearchCV(Ridge(), {"alpha":[1,2]}).fit(A, c)
print(g.score(B, d))""",
    r"""
t = pd.DataFrame({"n":["a","b","ab","c"]})
print(t.n.str.contains("^a¦b$").sum(), t.n.str.contains(r"\w+").sum())""",
    r"""
t = pd.DataFrame({"n":["a. b","b.","ab","c?", "$5"]})
print(t.n.str.replace(r"[.?$]","",regex=True), t.n.str.contains("[.]").sum(), t.n.str.split(". ",regex=False))""",
    """
doctors, visits = pd.DataFrame({"doctor": range(12)}), pd.DataFrame({"doctor": [1, 1, 2, 3, 3, 4], "visit": range(6)})
print(doctors.merge(visits, on="doctor", how="left").groupby("doctor").visit.count())""",
    """
terms = pd.DataFrame({"start": range(12), "end": range(5, 17)})
terms["length"] = terms.end - terms.start
print(terms.length.mean())""",
    """
db = database(rates={"item": [*"abcdd"], "now": [1, 1, 1, 1, 0]}, sold={"item": [*"abcdabcd"], "n": range(8)})
print(db.execute("SELECT SUM(n) FROM sold JOIN rates USING (item) WHERE now = 1").fetchall())""",
    """
readings = np.ma.masked_equal(np.r_[rng.normal(12, 3, 50), [-9999] * 3], -9999)
print(np.mean(readings))""",
]


@pytest.mark.parametrize("name", VARIANTS)
def test_a_variant_gets_a_sign_and_its_twin_gets_none(name):
    faulty, mended = map(notices_of, readings(SETUP + TABLES + VARIANTS[name]))
    assert faulty and not mended


@pytest.mark.parametrize("code", SOUND, ids=range(len(SOUND)))
def test_sound_code_gets_no_sign(code):
    assert not notices_of(readings(SETUP + TABLES + code)[0])


def test_a_function_in_a_lazy_plan_is_called_only_by_the_analysis():
    notices_of("""
seen = []
def double(value):
    seen.append(value)
    return 2 * value
plan = pl.LazyFrame({"a": [1, 2, 3]}).with_columns(b=pl.col("a").map_elements(double, return_dtype=pl.Int64))
plan = plan.filter(pl.col("b") != 4).group_by("a").agg(pl.col("b").sum())
assert not seen
print(plan.collect())
assert sorted(seen) == [1, 2, 3]""")

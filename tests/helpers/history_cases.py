"""Notebooks as people write them. A line of three dashes separates two cells.

Each starts after SETUP. ``off(...)`` stands for a plot or a download: it counts its calls.
"""

from typing import NamedTuple

SETUP = """
import io, os, pickle, random
from functools import partial
from scipy import optimize, stats
from sklearn.base import clone
from sklearn.linear_model import LinearRegression, Ridge
from sklearn.model_selection import GridSearchCV, cross_val_score, train_test_split
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
def off(*values):
    os.environ["OFF_PATH"] += "."
world = np.random.default_rng(0)
x = world.exponential(size=60)
other = world.normal(size=(7, 1))
df = pd.DataFrame({"a": world.normal(size=60), "b": world.normal(size=60), "g": list("uvw") * 20})
X = world.normal(size=(60, 2))
y = X.sum(axis=1) + world.normal(size=60)
"""


class Case(NamedTuple):
    earlier: str
    cell: str
    derived: str = ""  # the variables that the warning must name
    by_hand: str = ""  # a cell that does it all
    inputs: str = "x"


def derived(earlier, cell, names, by_hand, inputs="x"):
    return Case(earlier, cell, names, by_hand, inputs)


def sound(earlier, cell, inputs="x"):
    return Case(earlier, cell, inputs=inputs)


RATIO = "x.mean() / x.std()"
FITTED = "X.mean() + LinearRegression().fit(X, y).coef_[0]"

DERIVED = {
    "assignment": derived("s = x.std()", "x.mean() / s", "s", RATIO),
    "several steps": derived(
        "z = x - x.mean()\n---\nv = (z**2).mean()\noff(v)\n---\ns = v**0.5",
        "x.mean() / s",
        "s",
        RATIO,
    ),
    "one of a pair": derived("k, s = 2, x.std()", "k * x.mean() / s", "s", f"2 * {RATIO}"),
    "walrus": derived("if (s := x.std()) > 0:\n    off(s)", "x.mean() / s", "s", RATIO),
    "a fit": derived(
        "scaler = StandardScaler()\n---\nscaler.fit(X)",
        "X.mean() + scaler.scale_[0]",
        "scaler",
        "X.mean() + X[:, 0].std()",
        "X",
    ),
    "a fit whose value is used": derived(
        "scaler = StandardScaler()\nZ = scaler.fit_transform(X)",
        "X.mean() + scaler.scale_[0]",
        "scaler",
        "X.mean() + X[:, 0].std()",
        "X",
    ),
    "a fit through an alias": derived(
        "model = LinearRegression()\nsame = model\n---\nsame.fit(X, y)\noff(same)",
        "X.mean() + model.coef_[0]",
        "model",
        FITTED,
        "X y",
    ),
    "a fit through a pipeline": derived(
        "model = LinearRegression()\npipe = make_pipeline(model)\n---\npipe.fit(X, y);",
        "X.mean() + model.coef_[0]",
        "model",
        FITTED,
        "X y",
    ),
    "fits in a dict": derived(
        """
        models = {"plain": LinearRegression(), "ridge": Ridge()}
        ---
        for name, model in models.items():
            model.fit(X, y)
            off(name, model.score(X, y))
        """,
        "X.mean() + models['plain'].coef_[0]",
        "models",
        FITTED,
        "X y",
    ),
    "a fit in a helper": derived(
        "def learn(m, A, b):\n    m.fit(A, b)\nmodel = LinearRegression()\n---\nlearn(model, X, y)",
        "X.mean() + model.coef_[0]",
        "model",
        FITTED,
        "X y",
    ),
    "a tuned setting": derived(
        """
        search = GridSearchCV(Ridge(), {"alpha": [0.1, 3, 9]}, cv=2).fit(X, y)
        model = Ridge(**search.best_params_)
        model.fit(X, y)
        """,
        "model.fit(X, y).coef_[0]",
        "model",
        'GridSearchCV(Ridge(), {"alpha": [0.1, 3, 9]}, cv=2).fit(X, y).best_estimator_.coef_[0]',
        "X y",
    ),
    "a loop that also plots": derived(
        """
        moments = []
        for k in (1, 2, 3):
            m = (x**k).mean()
            off(m)
            print(k, m)
            if m < 0:
                continue
            moments.append(m)
        """,
        "moments[1] - x.mean() ** 2",
        "moments",
        "x.var()",
    ),
    "a running total": derived(
        "total = 0\n---\nfor v in x:\n    total += v",
        "total / x.std()",
        "total",
        "x.sum() / x.std()",
    ),
    "an iteration": derived(
        """
        s, step = 1.0, 0
        while True:
            step += 1
            s = (s + x.var() / s) / 2
            off(step)
            if step > 30:
                break
        """,
        "x.mean() / s",
        "s",
        RATIO,
    ),
    "a value that lags a loop": derived(
        "a = b = c = 0\nfor _ in range(3):\n    c = b\n    b = a\n    a = x.std()",
        "x.mean() / c",
        "c",
        RATIO,
    ),
    "a condition": derived(
        "if x.mean() > np.median(x) + 0.3:\n    sign = 1\nelse:\n    sign = -1",
        "sign * x.mean()",
        "sign",
        "x.mean() * (1 if x.mean() > np.median(x) + 0.3 else -1)",
    ),
    "a handler": derived(
        "try:\n    s = x.std()\n    off()\nexcept ValueError:\n    s = 1",
        "x.mean() / s",
        "s",
        RATIO,
    ),
    "a handler that alone assigns": derived(
        "try:\n    1 / 0\nexcept ZeroDivisionError:\n    s = x.std()", "x.mean() / s", "s", RATIO
    ),
    "a handler after a later line failed": derived(
        "try:\n    v = x.var()\n    {}['s']\nexcept KeyError:\n    s = v**0.5",
        "x.mean() / s",
        "s",
        RATIO,
    ),
    "a handler that skips a pass": derived(
        """
        found = []
        for k in (0, 1):
            try:
                found.append(1 / k * x.std())
                off(k)
            except ZeroDivisionError:
                continue
        """,
        "x.mean() / found[0]",
        "found",
        RATIO,
    ),
    "an array filled in": derived(
        "out = np.zeros(2)\n---\nout[0] = x.std()", "x.mean() / out[0]", "out", RATIO
    ),
    "a view": derived(
        "out = np.zeros(4)\nhead = out[:2]\nhead += x.std()", "x.mean() / out[0]", "out", RATIO
    ),
    "a key": derived(
        "p = {'k': 2}\n---\np['s'] = x.std()\n---\np['m'] = off(x)", "x.mean() / p['s']", "p", RATIO
    ),
    "a helper that reads a global": derived(
        "def spread():\n    return x.std()\n---\ns = spread()", "x.mean() / s", "s", RATIO
    ),
    "a helper that writes a global": derived(
        "def prepare(d):\n    global s\n    s = d.std()\n---\nprepare(x)",
        "x.mean() / s",
        "s",
        RATIO,
    ),
    "a helper that fills a global": derived(
        "p = {}\ndef prepare():\n    p['s'] = x.std()\n---\nprepare()",
        "x.mean() / p['s']",
        "p",
        RATIO,
    ),
    "a helper of the cell's": derived(
        "def ratio():\n    return x.mean() / s\n---\ns = x.std()", "ratio()", "s", RATIO
    ),
    "a default": derived(
        "def ratio(s=x.std()):\n    return x.mean() / s", "ratio()", "ratio", RATIO
    ),
    "a closure": derived(
        "def make(d):\n    s = d.std()\n    return lambda m: m / s\nscale = make(x)",
        "scale(x.mean())",
        "scale",
        RATIO,
    ),
    "a partial": derived(
        "def over(s, m):\n    return m / s\nscale = partial(over, x.std())",
        "scale(x.mean())",
        "scale",
        RATIO,
    ),
    "a memo": derived(
        """
        memo = {}
        def spread(k):
            if k not in memo:
                memo[k] = x.std()
            return memo[k]
        ---
        spread(1)
        """,
        "x.mean() / spread(1)",
        "memo",
        RATIO,
    ),
    "an optimiser's callback": derived(
        """
        def cost(m):
            return ((x - m) ** 2).sum()
        best = optimize.minimize_scalar(cost)
        """,
        "best.x / x.std()",
        "best",
        RATIO,
    ),
    "a class": derived(
        """
        class Base:
            def __init__(self):
                self.s = x.std()
        class Model(Base):
            def __init__(self):
                super().__init__()
                self.log = []
            def run(self):
                self.log.append(1)
                self.last = x.mean() / self.s
                return self.last
        ---
        model = Model()
        ---
        off(model.run())
        """,
        "model.run()",
        "model",
        RATIO,
    ),
    "a method of the user's": derived(
        """
        class Model:
            def absorb(self, d):
                self.s = d.std()
            def look(self, d):
                off(d, self.s)
        model = Model()
        ---
        model.absorb(x)
        model.look(x)
        """,
        "x.mean() / model.s",
        "model",
        RATIO,
    ),
    "an instance called with keywords": derived(
        """
        class Spread:
            def __call__(self, *, d, **rest):
                return d.std() * rest["k"]
        s = Spread()(d=x, k=1)
        """,
        "x.mean() / s",
        "s",
        RATIO,
    ),
    "a case of a match": derived(
        "match 1:\n    case 1:\n        s = x.std()\n        off()", "x.mean() / s", "s", RATIO
    ),
    "a column scaled by the statistics module": derived(
        "import statistics\ndf['z'] = df.a / statistics.stdev(df.a)",
        "df.z.mean()",
        'df["z"]',
        "df.a.mean() / df.a.std()",
        "df",
    ),
    "a dataclass": derived(
        "from dataclasses import dataclass\n@dataclass\nclass P:\n    s: float\np = P(s=x.std())",
        "x.mean() / p.s",
        "p",
        RATIO,
    ),
    "a class attribute": derived(
        "class P:\n    s = 1\n---\nP.s = x.std()", "x.mean() / P.s", "P", RATIO
    ),
    "a cached property": derived(
        """
        from functools import cached_property
        class Model:
            @cached_property
            def s(self):
                return x.std()
        model = Model()
        model.s
        """,
        "x.mean() / model.s",
        "model",
        RATIO,
    ),
    "a frozen distribution": derived(
        "d = stats.norm(*stats.norm.fit(x))\n---\nd.pdf(x)", "x.mean() / d.std()", "d", RATIO
    ),
    "a name in a query": derived(
        "cut = df.a.median()\ntop = df.query('a > @cut').b.mean()",
        "top + df.b.std()",
        "top",
        "df.b[df.a > df.a.median()].mean() + df.b.std()",
        "df",
    ),
    "a name in eval": derived("s = eval('x.std()')", "x.mean() / s", "s", RATIO),
    "an input that is cleaned first": derived(
        "df = df.dropna()\ndf['c'] = df.a * 2\n---\ns = df.c.std()",
        "df.a.mean() / s",
        "s",
        "df.a.mean() / df.c.std()",
        "df",
    ),
    "an input that is cleaned afterwards": derived(
        "s = df.a.std()\n---\ndf = df.dropna()\ndf['c'] = df.a * 2\n"
        "df.sort_values('b', inplace=True)",
        "df.c.mean() / s",
        "s",
        "df.c.mean() / df.a.std()",
        "df",
    ),
    "an input that is loaded again": derived(
        "z = x.copy()\n---\ns = z.std()\n---\nz = x.copy()",
        "z.mean() / s",
        "s",
        "z.mean() / z.std()",
        "z",
    ),
    "an input's earlier name": derived(
        "s = x.std()\ndata = x", "data.mean() / s", "s", "data.mean() / data.std()", "data"
    ),
    "an input made from another": derived(
        "z = x + y\ns = z.std()", "x.mean() / s", "s", "x.mean() / z.std()", "x z"
    ),
    "an estimated column": derived(
        """
        fit = LinearRegression().fit(df[["a"]], df.b)
        df["guess"] = fit.predict(df[["a"]])
        ---
        df["miss"] = df.b - df.guess
        df["unused"] = df.a.mean() + len([off()])
        """,
        "df.miss.abs().mean()",
        'df["guess"] df["miss"]',
        "(df.b - np.polyval(np.polyfit(df.a, df.b, 1), df.a)).abs().mean()",
        "df",
    ),
    "a cell run twice": derived(
        "s = x.std()\n---\ns = s * 2\n---\ns = s * 2", "x.mean() / s", "s", f"{RATIO} / 4"
    ),
    "a cell edited": derived("s = off(x) or x.var()\n---\ns = x.std()", "x.mean() / s", "s", RATIO),
    "a cell that raised": derived(
        "s = x.std()\n1 / 0\ns = 1\n---\ns = x.meen()", "x.mean() / s", "s", RATIO
    ),
    "a cell that never ran": derived("s = x.std()\n---\ns = 1\n(", "x.mean() / s", "s", RATIO),
    "under %%time": derived("%%time\noff()\ns = x.std()", "x.mean() / s", "s", RATIO),
    "a cell that raised under %%time": derived(
        "%%time\ns = x.std()\n1 / 0\ns = 1", "x.mean() / s", "s", RATIO
    ),
    "under %%capture": derived("%%capture\n%time s = x.std()\n%pwd", "x.mean() / s", "s", RATIO),
    "the value of %time": derived("s = %time x.std()", "x.mean() / s", "s", RATIO),
    "a deleted step": derived(
        "k = 2\nz = x * k\ns = z.std()\ndel z, k", "x.mean() / s", "s", f"{RATIO} / 2"
    ),
    "scratch names used again": derived(
        """
        k = 2
        ---
        z = x * k
        ---
        s = z.std()
        ---
        k = 5
        z = off() or other * k
        ---
        z.sum()
        """,
        "k * z[0, 0] * x.mean() / s",
        "s",
        f"25 * other[0, 0] * {RATIO} / 2",
    ),
    "a list that grows later": derived(
        "cols = ['a']\ns = df[cols].std().sum()\n---\ncols.append('b')\nt = df[cols].std().sum()",
        "df.a.mean() / s + t",
        "s t",
        "df.a.mean() / df.a.std() + df.a.std() + df.b.std()",
        "df",
    ),
    "a log file": derived(
        "with open('log', 'w') as f:\n    s = x.std()\n    f.write(str(s))\n    off(open('log'))",
        "x.mean() / s",
        "s",
        RATIO,
    ),
    "a table loaded and then added to": derived(
        "t = pd.read_csv(off() or io.StringIO('k\\n2'))\nt['s'] = t.k * x.std()",
        "x.mean() / t.s[0]",
        "t",
        f"{RATIO} / 2",
    ),
    "a count of some rows": derived(
        "big = x[x > 1]\nk = len(big)", "k * x.mean()", "k", "(x > 1).sum() * x.mean()"
    ),
    "a cell that raised under %%capture": derived(
        "%%capture\ns = x.std()\n1 / 0\ns = 1", "x.mean() / s", "s", RATIO
    ),
    "predictions put into the input": derived(
        """
        numbers = df.drop(columns=["b", "g"])
        fit = LinearRegression().fit(numbers, df.b)
        df["guess"] = fit.predict(df.drop(columns=["b", "g"]))
        df["twice"] = 2 * df.a
        """,
        "fit.coef_[0] + df.guess.std() + df.twice.mean()",
        'fit df["guess"]',
        "k = np.polyfit(df.a, df.b, 1)[0]\nk + abs(k) * df.a.std() + 2 * df.a.mean()",
        "df",
    ),
    "a fit by keywords whose value is used": derived(
        "model = LinearRegression()\nk = model.fit(X=X, y=y).rank_",
        "X.mean() + model.coef_[0]",
        "model",
        FITTED,
        "X y",
    ),
    "a process that runs later": derived(
        """
        import simpy
        ends = []
        def server(env):
            for minutes in x:
                yield env.timeout(minutes)
                ends.append(env.now)
        ---
        env = simpy.Environment()
        env.process(server(env))
        env.run()
        """,
        "ends[-1] / x.std()",
        "ends",
        "x.sum() / x.std()",
    ),
    "a list inside a list": derived(
        "table, row = [], []\ntable.append(row)\nrow.append(x.std())",
        "x.mean() / table[0][0]",
        "table",
        RATIO,
    ),
    "an early return": derived(
        """
        seen = {"low": 0}
        def mark(d):
            if d.mean() > 1.15:
                return
            seen["low"] = 1
        mark(x)
        """,
        "seen['low'] + x.mean()",
        "seen",
        "int(x.mean() <= 1.15) + x.mean()",
    ),
    "an error that the data decide": derived(
        "try:\n    x[x > 5].max()\n    has = 1\nexcept ValueError:\n    has = 0",
        "has + x.mean()",
        "has",
        "int(x.max() > 5) + x.mean()",
    ),
    "where a loop broke off": derived(
        "for k in range(99):\n    if (x > k / 4).mean() < 0.3:\n        break",
        "k + x.mean()",
        "k",
        "next(j for j in range(99) if (x > j / 4).mean() < 0.3) + x.mean()",
    ),
    "an awaited value": derived(
        "async def spread(d):\n    return d.std()\n---\ns = await spread(x)",
        "x.mean() / s",
        "s",
        RATIO,
    ),
}

SOUND = {
    "constants": sound("k = 2\nprint(k, x.mean())\nm = x.mean()", "k * x.mean()"),
    "a shared ancestor": sound(
        "train, test = train_test_split(df, random_state=0)\nm = train.a.mean()",
        "test.a.mean() - m",
        "test",
    ),
    "the input's ancestor": sound("m = 3\nz = x * m", "z.mean() / m", "z"),
    "a name used before for something else": sound(
        "top = x.max()\n---\nx = np.linspace(0, 1, 50) ** 2", "x.mean() / top"
    ),
    "a value replaced by a constant": sound("s = x.std()\n---\ns = 2.0", "x.mean() / s"),
    "a value that the cell replaces": sound("s = x.std()", "s = x.var()\nx.mean() / s"),
    "sizes and columns": sound(
        """
        n = len(df)
        rows, width = df.shape
        cols = [c for c in df.columns if c != "g"]
        numeric = df.select_dtypes("number").columns
        names = list(df)
        groups = sorted(df.g.unique())
        k = df["g"].nunique()
        ones = np.ones(n)
        def count(d):
            return len(d)
        m = count(df)
        """,
        "df[cols].sum().sum() / n + rows + width + len(numeric) + len(names + groups) + k + m",
        "df",
    ),
    "a generator that has drawn from the data": sound(
        "world.choice(x)\nworld.shuffle(x)\nw = world.normal()", "w * world.choice(x, 9).mean()"
    ),
    "helpers that were tried": sound(
        "def f():\n    return x.mean()\ng = partial(f)\nh = lambda: f()\n"
        "all = {'f': f}\nf(), g(), h()",
        "f() + g() + h() + all['f']()",
    ),
    "a log of calls": sound(
        """
        log, calls = [], 0
        def f():
            global calls
            calls += 1
            log.append(x.mean())
            return x.mean()
        ---
        f()
        """,
        "f()",
    ),
    "an object that reads the data when it runs": sound(
        """
        class Model:
            def __init__(self, k):
                self.k, self.seen = k, []
            def run(self):
                self.last = self.k * x.mean()
                self.seen.append(self.last)
                return self.last
        model = Model(2)
        model.run()
        """,
        "model.run()",
    ),
    "settings that an object keeps": sound(
        """
        class Model:
            def __init__(self, settings):
                self.settings = settings
            def fit(self, d):
                self.m = d.mean() * self.settings["k"]
                return self
        settings = {"k": 2}
        model = Model(settings).fit(x)
        """,
        "Model(settings).fit(x).m + model.fit(x).m",
    ),
    "an estimator fitted again": sound(
        "model = LinearRegression()\nmodel.fit(X, y)", "model.fit(X, y)\nmodel.coef_[0]", "X y"
    ),
    "an estimator fitted when made, and again": sound(
        "model = LinearRegression().fit(X, y)", "model.fit(X, y).coef_[0]", "X y"
    ),
    "a pipeline fitted again in a helper": sound(
        """
        scaler = StandardScaler()
        pipe = make_pipeline(scaler, Ridge())
        def score(m):
            return m.fit(X, y).score(X, y)
        score(pipe)
        """,
        "score(pipe)",
        "X y",
    ),
    "an estimator that is cloned": sound(
        "model = Ridge()\nmodel.fit(X, y)",
        "cross_val_score(model, X, y, cv=2).mean() + clone(model).fit(X, y).coef_[0]",
        "X y",
    ),
    "an estimator that a search holds": sound(
        "model = Ridge()\ngrid = {'alpha': [1, 2]}\n"
        "s = GridSearchCV(model, grid, cv=2)\ns.fit(X, y)",
        "model.alpha * grid['alpha'][0] * y.mean() + X.mean()",
        "X y",
    ),
    "an estimator fitted to other data since": sound(
        "model = Ridge()\nmodel.fit(X, y)\nmodel.fit(other, other[:, 0])",
        "model.predict(X[:, :1]).mean()",
        "X",
    ),
    "an estimator that only read the data": sound(
        """
        model = Ridge().fit(other, other[:, 0])
        model.predict(X[:, :1])
        model.score(X[:, :1], y)
        d = stats.norm()
        d.pdf(X)
        kde = stats.gaussian_kde(other.T)
        ---
        kde.integrate_box_1d(0, X.max())
        """,
        "model.predict(X[:, :1]).mean() + d.mean() + kde.factor",
        "X",
    ),
    "a prediction from before a fit": sound(
        "model = Ridge().fit(other, other[:, 0])\np = model.predict(other)\nmodel.fit(X, y)",
        "p[0] + X.mean()",
        "X",
    ),
    "a plot": sound(
        "from matplotlib.figure import Figure\nax = Figure().subplots()\nax.plot(x)\n"
        "ax.set_xlim(x.max())",
        "ax.set_title('mean')\nx.mean()",
    ),
    "another key": sound("p = {'k': 2}\np['s'] = x.std()", "p['k'] * x.mean()"),
    "a constant set in a loop": sound(
        "ks = []\nfor k in range(3):\n    ks.append(k)\n    print(x.mean() * k)",
        "ks[1] * k * x.mean()",
    ),
    "a scratch name of an earlier loop": sound(
        "for v in x:\n    t = v\n---\nfor v in range(3):\n    t = v", "t * x.mean()"
    ),
    "a copy that is changed": sound(
        "base = np.ones(2)\nnew = base.copy()\nnew[0] = x.mean()", "base[0] * x.mean()"
    ),
    "columns of a row's own": sound(
        """
        df = df.dropna()
        df["c"] = df.a / df.b
        df["top"] = df[["a", "b"]].max(axis=1)
        df["a"] = df.a.fillna(0)
        df["z"] = df.b - df.b.mean()
        """,
        "df.c.median() + df.top.mean() + df.a.mean()",
        "df",
    ),
    "inputs made from each other": sound("z = 2 * x + y", "np.polyfit(x, z, 1)[0]", "x z"),
    "a line after an error": sound("s = 2\n---\n1 / 0\ns = x.std()", "x.mean() / s"),
    "state that each run of a model resets": sound(
        """
        waits = []
        class Tally:
            seen = []
        class Model:
            def run(self):
                waits.clear()
                Tally.seen, self.seen, self.total = [], [], 0
                for v in x:
                    self.total += v
                    for log in (waits, Tally.seen, self.seen):
                        log.append(self.total)
                return np.mean(waits + Tally.seen + self.seen)
        model = Model()
        model.run()
        """,
        "model.run()",
    ),
    "an array that the cell fills again": sound(
        "out = np.zeros(2)\nfor i in range(2):\n    out[i] = (x**i).mean()",
        "for i in range(2):\n    out[i] = (x**i).mean()\nout[1]",
    ),
    "a leftover of a loop that the cell has too": sound(
        "t = x.std()", "while True:\n    t = x.max()\n    if t > 0:\n        break\nt"
    ),
    "a model that was only inspected": sound(
        """
        from sklearn.inspection import permutation_importance
        scaler = StandardScaler().fit(other)
        model = Ridge().fit(scaler.transform(other), other[:, 0])
        df["guess"] = model.predict(scaler.transform(df[["a"]].values)) - other.mean()
        permutation_importance(model, df[["a"]].values, df.b, n_repeats=1)
        width = df[["a", "b"]].shape[1]
        """,
        "(df.b - df.guess).std() + model.coef_[0] + width",
        "df",
    ),
    "another attribute": sound(
        "from types import SimpleNamespace\np = SimpleNamespace(k=2)\np.s = x.std()",
        "p.k * x.mean()",
    ),
    "a timing": sound("s = 2\n%timeit -n1 -r1 -q s = x.std()", "x.mean() / s"),
    "a helper's local name": sound(
        "s = 2\ndef f(x):\n    s = x.std()\n    return s\nt = f(other)\nf(x)", "x.mean() / s + t"
    ),
}

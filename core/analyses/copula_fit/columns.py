"""The columns of a comparison's tables."""

from core.base.result import Column

_NAMED = (Column("model", "Model", "text", hidden=True), Column("title", "Copula", "text"))
_CRITERIA = (
    Column("loglik", "Log-lik.", help="The log-likelihood. Higher is better.", decimals=1),
    Column("aic", "AIC", help="Akaike's criterion. Lower is better.", decimals=1),
    Column("bic", "BIC", help="Schwarz's criterion. Lower is better.", decimals=1),
)
_NOTE = Column("note", "Note", "text")
_STANDING = Column(
    "standing",
    "Against the best",
    "text",
    "Against the best copula it is clearly worse, too close to call, or no better for its extra parameters.",
    graded=True,
)
_JOINT = "The rows on which the model expects both variables in their"

FITS = (
    *_NAMED,
    Column("count", "Rows", "count", hidden=True),
    Column("size", "Parameters", "count", "How many numbers were fitted.", hidden=True),
    *_CRITERIA,
    Column(
        "cv_loglik",
        "CV",
        help="The cross-validated log-likelihood, of rows that the fit did not see. Higher is better.",
        decimals=1,
    ),
    Column(
        "cv_tail",
        "CV tail",
        help="The cross-validated log score in the joint tails alone. Higher is better.",
        decimals=1,
    ),
    Column("distance", "L2", help="The root mean square gap to the empirical copula. Lower is better.", decimals=4),
    Column(
        "kendall_distance", "Kendall distance", help="∫(K − Kn)² for Kendall's function. Lower is better.", decimals=6
    ),
    Column("kendall_kolmogorov", "Kolmogorov", help="The widest gap between K and Kn. Lower is better.", decimals=4),
    Column("kendall_hellinger", "Hellinger", help="Hellinger's distance of K from Kn. Lower is better.", decimals=4),
    Column("cvm", "Sn", help="The Cramér–von Mises statistic on average ranks. Lower is better.", decimals=4),
    Column(
        "p_value",
        "Fit p",
        "p_value",
        "The p-value of the goodness-of-fit test. Below 0.05, the copula is rejected.",
        error="p_value_se",
    ),
    Column("p_value_se", "± p", help="The simulation error of the p-value, as one standard error.", decimals=3),
    _STANDING,
    Column("tau", "τ", help="Kendall's tau of the model.", decimals=3),
    Column("lower_tail", "Lower λ", help="The model's tail dependence where the first variable is low.", decimals=3),
    Column("upper_tail", "Upper λ", help="The model's tail dependence where the first variable is high.", decimals=3),
    Column("lower_joint", "Joint falls", help=f"{_JOINT} lower tails.", decimals=1),
    Column("upper_joint", "Joint rises", help=f"{_JOINT} upper tails.", decimals=1),
    Column(
        "far_lower", "Joint 0.1% fall", "percent", "If one is in its lowest 0.1%, the chance that the other is too."
    ),
    Column(
        "far_upper", "Joint 0.1% rise", "percent", "If one is in its highest 0.1%, the chance that the other is too."
    ),
    _NOTE,
)
OBSERVED = (
    Column("count", "Rows", "count"),
    Column("tau", "τ", help="Kendall's tau-b.", decimals=3),
    Column("level", "Tail", "level", "The share of the rows that counts as each variable's tail."),
    Column("lower_tail", "Lower λ", help="The share of the lower tail's rows that are joint.", decimals=3),
    Column("upper_tail", "Upper λ", help="The share of the upper tail's rows that are joint.", decimals=3),
    Column("lower_joint", "Joint falls", decimals=1, help="The rows with both variables in their lower tails."),
    Column("upper_joint", "Joint rises", decimals=1, help="The rows with both variables in their upper tails."),
)
PARAMETERS = (
    *_NAMED,
    Column("name", "Parameter", "text"),
    Column("estimate", "Estimate"),
    Column("std_error", "Standard error", help="Parameter uncertainty, worked out to suit the estimator."),
    _NOTE,
)
CRASHES = (
    *_NAMED,
    Column("side", "Side", "text", hidden=True),
    Column("event", "Event", "text", "The directions in which both variables are extreme."),
    Column("short", "Event", "text", hidden=True),
    Column("level", "Tail", "level", "The share of the rows that counts as each variable's tail."),
    Column("possible", "Rows in tail", help="The number of rows in the tail of one variable alone.", decimals=0),
    Column("expected", "Expected", help="The rows on which the model expects it.", decimals=1),
    Column("observed", "Observed", help="The rows on which it happened.", decimals=1),
    Column("low", "{level} from", help="The lower end of a {level} interval around the observed count.", decimals=1),
    Column("high", "to", help="The upper end of that interval.", decimals=1),
    _NOTE,
)
CONTESTS = (
    *_NAMED,
    Column("against", "Against", "text", hidden=True),
    Column(
        "vuong", "Vuong z", help="Vuong's test statistic. A positive one favours the first in the ranking.", decimals=2
    ),
    Column("vuong_p", "Vuong p", "p_value", "Below 0.05, the two really differ in mean likelihood."),
    Column("robust", "Robust z", help="Vuong's z, allowing for ranks and for serial dependence.", decimals=2),
    Column("robust_p", "Robust p", "p_value", "The p-value of the robust z. The verdict rests on this one."),
    Column("clarke", "Clarke", "count", "The rows on which the first in the ranking is likelier."),
    Column("clarke_p", "Clarke p", "p_value", "Below 0.05, one of the two is likelier on most rows."),
    _STANDING,
)
VERDICT = (Column("finding", "Finding", "text", hidden=True), Column("text", "Verdict", "text"))
FILTERS = (
    Column("variable", "Variable", "text"),
    Column("name", "Parameter", "text"),
    Column("estimate", "Estimate"),
)
MARGINS = (
    Column("variable", "Variable", "text"),
    Column("model", "Model", "text", hidden=True),
    Column("title", "Margin", "text"),
    *_CRITERIA,
    Column("ks", "KS", help="Kolmogorov's distance: the widest gap between the distributions.", decimals=4),
    Column("ad", "A²", help="The Anderson–Darling statistic, which weighs the tails.", decimals=2),
    Column("p_value", "Fit p", "p_value", "Of A², allowing for the fit. Below 0.05, the margin is rejected."),
    _NOTE,
)
_PAIR = (
    Column("first", "First", "text", "The first variable of the pair.", hidden=True),
    Column("second", "Second", "text", "The second variable of the pair.", hidden=True),
)
VINE = (
    *_NAMED,
    Column("tree", "Tree", "count", "The level of the vine. The first tree joins the variables themselves."),
    Column("edge", "Pair", "text", "The two variables, and after the bar those that are given."),
    *_PAIR,
    Column("given", "Given", "text", hidden=True),
    Column("family", "Family", "text", hidden=True),
    Column("rotation", "Rotation", "count", hidden=True),
    Column("copula", "Pair copula", "text", "The copula that joins this pair."),
    Column("tau", "τ", help="Kendall's tau of the pair copula.", decimals=3),
    Column("lower_tail", "Lower λ", help="The pair copula's tail dependence of joint falls.", decimals=3),
    Column("upper_tail", "Upper λ", help="The pair copula's tail dependence of joint rises.", decimals=3),
    Column("parameters", "Parameters", "text"),
)
CORRELATIONS = (
    *_NAMED,
    Column("row", "Row", "count"),
    Column("date", "Date", "text"),
    Column("first", "First", "text", "The first variable of the pair."),
    Column("second", "Second", "text", "The second variable of the pair."),
    Column("rho", "ρ", help="The correlation of this row, from the rows before it.", decimals=3),
)
BREAKS = (
    Column("pair", "Pair", "text"),
    *_PAIR,
    Column("statistic", "CUSUM", help="How far Spearman's rho strays from its overall value.", decimals=2),
    Column("p_value", "p", "p_value", "Below 0.05, dependence is not constant."),
    Column("date", "Likeliest break", "text", "The first date of the later part. It means little if p is large."),
    Column("row", "Row", "count", "The first row of the later part."),
    Column("before", "ρ before", help="Spearman's rho before the break.", decimals=3),
    Column("after", "ρ after", help="Spearman's rho from the break on.", decimals=3),
)

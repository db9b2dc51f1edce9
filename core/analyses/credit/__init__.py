"""`credit`: the default losses of a loan book under each copula, who causes them, and what to change."""

from core.analyses.credit.kind import Credit

KIND = Credit()

"""Well-known episodes, each from the close before it began to the close at its worst for the markets that it hit."""

from datetime import date

EPISODES = {
    "Black Monday 1987": (date(1987, 10, 16), date(1987, 10, 19)),
    "Sterling leaves the ERM 1992": (date(1992, 9, 11), date(1992, 9, 22)),
    "Bond sell-off 1994": (date(1994, 2, 3), date(1994, 5, 9)),
    "Asian crisis 1997": (date(1997, 10, 21), date(1997, 10, 27)),
    "Russia and LTCM 1998": (date(1998, 8, 14), date(1998, 10, 8)),
    "Dot-com crash 2000": (date(2000, 3, 24), date(2000, 4, 14)),
    "11 September 2001": (date(2001, 9, 10), date(2001, 9, 21)),
    "Lehman 2008": (date(2008, 9, 12), date(2008, 10, 10)),
    "Greek crisis 2010": (date(2010, 4, 26), date(2010, 5, 7)),
    "US downgrade 2011": (date(2011, 7, 22), date(2011, 8, 8)),
    "Taper tantrum 2013": (date(2013, 5, 21), date(2013, 6, 24)),
    "Swiss franc 2015": (date(2015, 1, 14), date(2015, 1, 16)),
    "Yuan devaluation 2015": (date(2015, 8, 10), date(2015, 8, 25)),
    "Brexit vote 2016": (date(2016, 6, 23), date(2016, 6, 27)),
    "Volatility spike 2018": (date(2018, 2, 1), date(2018, 2, 8)),
    "Covid 2020": (date(2020, 2, 19), date(2020, 3, 23)),
    "Invasion of Ukraine 2022": (date(2022, 2, 23), date(2022, 3, 8)),
    "Gilt crisis 2022": (date(2022, 9, 22), date(2022, 9, 27)),
    "US bank failures 2023": (date(2023, 3, 8), date(2023, 3, 15)),
    "Yen carry unwind 2024": (date(2024, 7, 31), date(2024, 8, 5)),
    "US tariffs 2025": (date(2025, 4, 2), date(2025, 4, 8)),
}

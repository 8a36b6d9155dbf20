"""What the help says of each model command. A line with only \\b keeps what follows unwrapped."""

DESCRIPTIONS = {
    "fit": """Probit with partially missing covariates. This is the default command.

    \b
    Examples:
      probitmiss sample_data/gss.csv -y vhappy -w tvhours -x educ,i.region
      probitmiss sample_data/gss.dta vhappy tvhours educ black -o table.tex
      probitmiss sample_data/card.csv college IQ KWW black --numw 2 --method ml

    Lists of terms take commas, spaces or a repeated flag, in Stata's notation:
    i.region, ib3.region, c.age#c.age, i.female##c.educ, area2-area5, area*.
    """,
    "regress": """Linear regression with partially missing covariates.

    \b
    Examples:
      probitmiss regress sample_data/card.csv -y lwage -w IQ -x educ,exper,black
      probitmiss regress sample_data/card.csv lwage IQ educ --aux nearc4 --method ml
      probitmiss regress sample_data/series.csv y w_sum --aux z --flow 4 --time t
    """,
    "probit": """Probit, by maximum likelihood on all rows; or Chesher's, with ancillary variates.

    \b
    Examples:
      probitmiss probit sample_data/card.csv college IQ fatheduc nearc4 --auto
      probitmiss probit sample_data/mroz.csv inlf educ age --ancillary nwifeinc
    """,
    "logit": """Logit, by maximum likelihood on all rows.

    \b
    Examples:
      probitmiss logit sample_data/card.csv college IQ fatheduc nearc4 --auto
      probitmiss logit sample_data/card.csv -y college -w c.IQ##c.IQ -x black --margins
    """,
    "oprobit": """Ordered probit, by maximum likelihood on all rows.

    \b
    Examples:
      probitmiss oprobit sample_data/gss.dta happy tvhours divorce black --auto

    The categories follow their codes, or the order that the file or --levels declares.
    """,
    "ologit": """Ordered logit, by maximum likelihood on all rows.

    \b
    Examples:
      probitmiss ologit sample_data/gss.dta -y happy -w tvhours -x black --margins

    The categories follow their codes, or the order that the file or --levels declares.
    """,
    "tobit": """Regression for a censored outcome, by maximum likelihood on all rows.

    \b
    Examples:
      probitmiss tobit sample_data/mroz.csv hours educ age --ll 0 --ul 2000
      probitmiss tobit sample_data/card.csv -y educ -w IQ,fatheduc -x black --ll 12
    """,
    "heckman": """Regression for an outcome that is seen only on selected rows.

    \b
    Examples:
      probitmiss heckman sample_data/mroz.csv lwage educ --select-x educ,kidslt6
      probitmiss heckman sample_data/mroz.csv -y lwage -x educ,exper \\
        --select hours --select-x educ,exper,kidslt6 --select-model tobit
    """,
}

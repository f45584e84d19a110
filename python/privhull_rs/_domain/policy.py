"""Every share of a cost and every threshold that steers a private call, each with its reason.

The privacy filter checks all spending, so a change here can cost accuracy, but never privacy.
A *share* is a part of the cost of the step that it serves.
"""

from fractions import Fraction

from .._inputs.quantities import Kind

# ---- Wild points -------------------------------------------------------------------------------

# The default chance of a wild point anywhere in a call's result.
RISK = Fraction(1, 1000)
# The exact-depth draw's refusal scores a point for so many rows. Some point always has the depth
# n / 7, so this costs few rows, and makes the risk fall exponentially with them.
ROWS_PER_REFUSAL_POINT = 100
# A call is refused at no cost if even equal rows, and a prior that is sure of their value, would
# give a point less often than this.
HOPELESS_CHANCE = Fraction(1, 20)

# ---- What is released beside a point -----------------------------------------------------------

# The bound on depth is one count, which needs little.
DEPTH_SHARE = Fraction(1, 5)
# Of what that leaves. The intervals need about as many rows as the point does.
INTERVAL_SHARE = Fraction(1, 2)
# In pooled groups the intervals know their scale, and a point in the hull needs the more rows.
POOLED_INTERVAL_SHARE = Fraction(1, 3)
# A call warns once this part of its rows lack a cell: the others may then be unlike them.
MANY_INCOMPLETE = 0.2

# ---- Counting the rows -------------------------------------------------------------------------

# Where the number of rows is private, it sizes every later step.
COUNT_SHARE = Fraction(1, 20)
# Where it is public, only the incomplete rows are counted: for this share, or for less if that
# gives noise of this part of the rows.
INCOMPLETE_SHARE, INCOMPLETE_ERROR = Fraction(1, 50), 0.005
# The chance that a noisy count finds incomplete or misfit rows where there are none.
FALSE_ALARM = Fraction(1, 500)

# ---- Finding a grid ----------------------------------------------------------------------------

# These steps see a sample: so many rows for each column, and as many for six more, at ε = 1. Their
# shares are then about a hundredth. The sample's cells are limited too, for time and memory.
SCALE_ROWS, SCALE_CELLS = 4000, 2_000_000
# The test of a grid takes this share, or less if that notices this part of the rows as misfits.
GRID_TEST_SHARE, NOTICED_MISFITS = Fraction(1, 25), 0.05
# A test that passes vouches for a grid if the rows are this many times its margin.
AMPLE_MARGINS = 10
# A draw of centres or spreads gets this many times the share that ordinary columns need.
SCALE_SAFETY = Fraction(4, 3)
# Centres are drawn at once if their share is at most the first of these, and up to the second if a
# grid about zero fails its test. With fewer rows, the point's own draw finds them for less.
CHEAP_CENTRE_SHARE, MOST_CENTRE_SHARE = Fraction(1, 25), Fraction(1, 4)
# The limits of the spreads' share. A column that is mostly one value has few cells to go by.
LEAST_SPREAD_SHARE, MOST_SPREAD_SHARE = Fraction(1, 40), Fraction(1, 4)
# However many tries fail, none takes more than this part of what is left.
MOST_OF_REST = Fraction(1, 3)
# Refused spreads are drawn once more, at so many times the share. So the first try can be cheap.
RETRY_FACTOR = 3
# The part of the risk that each draw of centres or spreads takes.
SCALE_RISK = Fraction(1, 20)
# A found grid keeps 13 digits of a column's size, which rounds away the noise of float arithmetic
# and leaves a box of 400 sizes each way. If the spread is far below the size, the grid is for a
# size of this many spreads.
MOST_SPREADS_IN_SIZE = 10**9
# The prior favours boxes that reach so many spreads below and above the centres, the likeliest
# first. About zero, a spread is within a factor of 4 of the cells' size, and most are positive.
ABOUT_CENTRES, ABOUT_ZERO = ((1, 1), (12, 12)), ((1, 4), (4, 4), (32, 32))
# The first guess has this part of the prior. The others and the whole box share the rest equally.
# Each guess costs a draw some time, so there are few.
FIRST_GUESS_SHARE, MOST_GUESSES = Fraction(3, 4), 4
# A second, wider grid is held ready if this part of the rows lie beyond one side of the first: the
# deepest point may then be outside it. The first try gets half of what is left.
MANY_BEYOND, FIRST_TRY_SHARE = 0.08, Fraction(1, 2)
# With fewer rows than so many margins of such a count, two tries would both be refused.
SECOND_TRY_MARGINS = 4
# The most for the counts that then say which columns have far cells, all together.
FAR_COLUMNS_SHARE = Fraction(1, 12)
# Of what the first try leaves, for the spreads of those far cells.
WIDENING_SHARE = Fraction(1, 3)

# ---- Exact depth -------------------------------------------------------------------------------

# It takes about n**(d/2) steps, and so at most this many columns.
EXACT_COLUMNS = 6
# The prior's shares for any point at all, for points on the flats that rows span, and for round
# points. A guess gives the last share to its round points too. Each costs a nat or so at most.
SPACE_SHARE, FLAT_SHARE, MESH_SHARE = Fraction(1, 2), Fraction(1, 4), Fraction(1, 4)
# The most rows that "auto" gives it, by the number of columns. Each takes a few seconds.
AUTO_ROWS = {1: 10_000_000, 2: 10_000_000, 3: 500_000, 4: 30_000, 5: 2_000, 6: 500}
# Under "auto", ln b is at most the greater of this, and this many nats over the rows. More would
# only slow the search for a point that is deeper by a row or two.
AUTO_RATE, AUTO_NATS = 2, 5000

# ---- Groups ------------------------------------------------------------------------------------

# Chooses the keys. At δ = 1e-6 their threshold is then near the rows that a point needs anyway.
KEYS_SHARE = Fraction(1, 4)
# Learns from all groups at once where to look. All their people pay for it, so it can be small.
POOL_SHARE = Fraction(1, 20)
# Of the pooling: the centres' share of what the count leaves. The spreads get the rest.
POOL_CENTRE_SHARE = Fraction(3, 5)

# ---- Depth regions -----------------------------------------------------------------------------

# The centre's share, without and with intervals.
REGIONS_CENTRE_SHARES = (Fraction(3, 20), Fraction(1, 2))
# The greatest shares of what the centre leaves. The check takes up to 0.16, and the counts in rings
# and sectors get the rest.
REGIONS_SHAPE_SHARE = {2: Fraction(1, 9), 3: Fraction(1, 6)}
REGIONS_LIMITS_SHARE, REGIONS_SCALING_SHARE = Fraction(1, 16), Fraction(11, 25)
# A signal is a number of rows over the deviation of a count that took all of that. Past this one
# the shape needs less and less, and so do the limits, though more slowly, since their errors show.
REGIONS_AMPLE_SIGNAL = 700

# Reading the counts

# A count stands out alone at so many deviations, which noise reaches once in 160,000 cells.
CELL_SIGNAL = 8
# A face's outer rings are empty if their totals average fewer deviations of their noise than this.
RING_SIGNAL = 1.25

# The columns' limits

# A miss outwards can leave the hull, so the draw aims inwards by the rows that are worth this much.
INWARD_NATS = 2
# A limit that the counts contradict goes so many times as far from the centre. It is not dropped,
# since the fault may be noise in far cells.
LOOSENING = Fraction(8, 5)

# Scaling the regions

# The scales to choose from, falling. A cloud of many rows needs little, so steps near 1 are short.
SCALES = (
    *(2 ** ((k / 12) ** 1.5) for k in range(12, 0, -1)),
    *(1 - (k / 24) ** 1.5 for k in range(25)),
)
# A piece is held at its shallowest point, so the draw aims outwards by the rows worth this much.
# A surface's points vary more in depth.
OUTWARD_NATS = {2: 3, 3: 9}
# After a reserve, the rows beyond the region pay for a piece with each so much. More pieces than
# that leave the hull.
RESERVE_NATS, PIECE_NATS = 4, 2
# More pieces follow the rim better, but each misses by more. The two balance at this times the
# square root of the number that is paid for.
PIECES_BALANCE = 3
# The fewest and most pieces. With fewer, an ordinary cloud's region is often 1.5 times too deep.
PIECES = {2: (6, 28), 3: (13, 64)}
# A scale outside the wanted depth is less likely by this much times its distance. With few rows
# that would shrink the region, so it is at most the worth of this times the wanted rows.
SCALE_NATS, MOST_TOLL = 60, 2.5
# Up to this scale the widest region grows along the columns' limits, into a tie at their corner.
# Past it, it crosses them, since a limit may be too far in.
SLIDING_SCALE = 1.05
# An inner region is drawn with the widest, so its misses loosen that one. It is therefore left as
# it is unless far out: its rows past the widest's may be these multiples of the right number, and
# are counted this part further in before any are lacking.
INNER_LEEWAY, INNER_GIVE = (Fraction(4, 5), Fraction(6, 5)), 0.04
# Its prior falls with the size of a move. No move and the two ends are favoured, since on ties it
# often fills the limits or is a point. Past the first of these nats beyond the widest region they
# gain a fourth power, up to the second: a needless move then shows, and a needed one is paid for.
INNER_PRIOR = (1000, *(round(1000 / (1 + abs(50 - 50 * s) ** 1.5)) for s in SCALES[1:-1]), 1000)
FAVOUR_NATS = Fraction(50), Fraction(150)
# The rows are sampled down to this signal beyond the region. More would only take time.
SCALING_SIGNAL = 1000
# The sides are tried in so many directions along a cube's edge. A corner can hide between two.
FAN_PER_EDGE = {2: 129, 3: 17}

# Checking the regions

# Each must lie between the exact regions at this times its level either way, but for a twentieth of
# the outer one's width, since depth jumps at ties. The margins, inwards and outwards, are parts of
# the region's own width, which overstates that if it is too large and understates it if too small.
LEVEL_RATIO, CHECK_MARGINS = Fraction(3, 2), (1 / 21, 1 / 19)
# The chance that regions just past those limits pass. It falls fast with each row further. Near the
# fewest rows many are just past, so it starts at the first, and grows as the pieces' square.
CHECK_RISKS = Fraction(1, 9), Fraction(2, 5)
# A cheap check must refuse good regions to be as sure, and a dear one leaves fewer good. They
# balance at a share whose square is this over the scaling's nats.
CHECK_BALANCE = 0.4
# Depths are taken in so many directions along a cube's edge: around the region, and the cloud.
CHECK_PER_EDGE = {2: (193, 17), 3: (11, 5)}
# The space outside a region is cut into so many shadows along a cube's edge.
SHADOWS_PER_EDGE = {2: 64, 3: 12}

# Rings and sectors

# Sectors are the cells of a cube's faces, seen from its centre. Noise adds up with more cells, and
# blur with fewer. The two balance at this many along an edge, times a power of the signal.
FINENESS, FINENESS_POWER = {2: 0.33, 3: 0.38}, {2: 0.42, 3: 0.33}
# More would take seconds, and move a region by less than a pixel.
MOST_PER_EDGE = {2: 128, 3: 14}
# Rings are even up to about so many median deviations from the centre, and then widen. They do so
# sooner with few sectors, or a long tail would sink below the noise.
EVEN_RADII = (1.4, 2)
# The last ring starts at this part of the signal, within these radii. Further out, a sector is so
# wide that it would smear a long tail over the other columns.
RINGS_REACH, LAST_RADII = 1 / 4, (16, 10**6)
# A ring is about this wide near the centre, over the sectors along an edge.
RING_WIDTH = {2: 2.0, 3: 1.2}
# The chance of a wild slope or spread. A refused slope is 0, which does far less harm.
REGIONS_SHAPE_RISK = Fraction(1, 50)
# Cells are sized as if a count's noise were at least this. Finer ones cost seconds at a huge ε and
# are nearly all empty; coarser ones blur the ties of a column of ratings.
LEAST_RING_NOISE = 1 / 32

# ---- Method "isotropic" ------------------------------------------------------------------------

# benches/isotropic.py and benches/hulls.py measure these. Shares are sized for ordinary rows.

# No step takes less than this share, which costs the others nothing.
LEAST_STEP_SHARE = 0.002
# A step that the point depends on gets up to this many times its need, while that is cheap.
GENEROSITY = 2.5

# When "auto" runs it on four to six columns

# If this part of the rows share a column's median, the deepest point may be at a corner of the ties
# that only exact depth finds. Past so many columns its sample is too small for that to pay.
HEAVY_TIE, TIED_COLUMNS = 0.2, 5
# Exact depth keeps the least of these shares that gives its sample so many nats for each column.
KEPT_SHARES, KEPT_NATS = [Fraction(k, 40) for k in range(1, 13)], 20
# From so many rows at ε = 1, "isotropic" beats exact depth, if that can see only a sample of them.
ROUNDS_FROM = {4: 3000, 5: 4000, 6: 4000}

# The start

# The centres get `SCALE_SAFETY` times their need up to the first share, and never over the second.
CHEAP_CENTRING, MOST_CENTRING_SHARE = Fraction(3, 20), Fraction(3, 5)
# They take little of the risk, since the certificate's margin grows as its own part shrinks.
CENTRING_RISK = Fraction(1, 10)
# The first spreads need only give a grid, and get this many times their need.
CENTRING_SPREAD_SAFETY = Fraction(3, 2)
# The cheap steps see a sample: so many rows for each column at ε = 1, within so many cells.
SAMPLE_ROWS, SAMPLE_CELLS = 2500, 5_000_000
# The draw that sharpens the spreads favours a flag's own by so many nats, within this share.
SCALES_NATS, MOST_SCALES_SHARE = 13, 0.15
# If that draw needs more than this share, the one that it can have would do more harm than good.
MOST_SCALES_NEED = 0.25
# Its prior odds that a tied column's other cells are 1 away, against that the spread was right.
FLAG_ODDS = 5
# A deviation is about this many median distances.
DEVIATIONS = 1.3

# Ties

# The share of a column's rows that are off its centre is counted to within this, for up to this.
TIES_ERROR, MOST_TIES_SHARE = 0.02, 0.05
# A column is mostly tied if less than this share is off, and often tied if less than this is.
MOSTLY_TIED, OFTEN_TIED = 0.6, 0.93
# A noisy share is taken to be at least this, so that noise cannot shrink a column to nothing.
LEAST_UNTIED = 0.22
# A point on a flat has a depth of about one in so many of its rows. So a pin cannot help a column
# that has much more than that share off its tie.
ROWS_PER_DEPTH, MOST_UNTIED_PIN = 3, 0.4
# The number of pins is chosen to within this part of the rows in depth, for up to this share.
PIN_ERROR, MOST_PIN_SHARE = 0.01, 0.05
# A mostly tied column's mean is moved onto the tie from within so many deviations of its noise.
SNAP = 3
# Others with less than this share off their ties move together, if usually within so many.
CLEARLY_TIED, JOINT_SNAP = 0.8, 2

# Dependent columns

# A group has so many rows for each column, since some may repeat, and so many more. Small groups
# mean many votes.
REGRESSION_ROWS, SPARE_REGRESSION_ROWS = 1.08, 3
# More groups buy nothing. Each takes about its rows cubed in steps, and all at most so many.
MOST_REGRESSIONS, REGRESSION_WORK = 2500, 7 * 10**8
# Rows that are so many usual lengths out join no group. Long tails reach about as far.
FAR = 20
# A column is dependent if the others explain it to within this part of the noise that a mean has
# at this share. The rounds can stretch anything thicker.
THINNESS, USUAL_MEAN_SHARE = 0.3, 0.3
# Once one is found, further ones may be so many times as thick.
LATER_THINNESS = 8
# "No further column" gets this part of the votes. Flags agree by chance in fewer groups than that.
VOTES_FOR_NONE = 0.4
# The nats that a pick needs, the share that is cheap for it, and the most that it may take.
SEARCH_NATS, CHEAP_SEARCH, MOST_SEARCH_SHARE = 10, 0.022, 0.15
# The nats that a column's value needs, and the same on a plane, which not all groups find.
FORECAST_NATS, PLANE_NATS = 30, 48
# The nats for a value with many digits, and the share that is cheap for all the values.
AMPLE_FORECAST_NATS, CHEAP_FORECAST = 75, 0.3
# So many dependent columns suggest a curve, which needs groups that are this many times as large.
CURVE_COLUMNS, CURVE_ROOM = 4, 1.8
# Its groups take rows from so many usual lengths out: the hull of a part of a curve is far thinner.
CURVE_FAR = 200
# The columns share their cost as if the first needed so many nats, and each later one 1 more.
FIRST_FORECAST_NATS = 14
# The rows of a group that looks for a plane, and the part of such groups' votes that a plane needs.
# The first size is enough for about eight terms, and the last for three.
PLANE_VOTES = {32: 0.5, 24: 0.45, 18: 0.4, 14: 0.4, 10: 0.35}
# The votes are counted with noise of this part of what is needed.
PLANE_NOISE = 0.27
# The nats for the choice of its column, which is fatal if wrong, and for that of its lean.
PLANE_COLUMN_NATS, LEAN_NATS = 14, 10
# A plane's groups are the largest that need at most the first part of what the mean and the proof
# can spare. The smallest may need the second: those two and the forecast then go short.
PLANE_ROOM = (0.75, 1.3)
# All groups together fit at most so many columns, which takes under a second.
MOST_PLANE_FITS = 20_000

# Which rows count

# Rows nearer than this many median lengths pull less. A smaller core means less noise, but lets a
# clump capture the centre.
CORE = 0.7
# Rows fade from the median length times its ratio to the lower quartile, to this power, and never
# from nearer than the least. If the quartile is not drawn, they fade from the last.
FADE_POWER, LEAST_FADE, FADE = 3, 1.5, 2.0
# Outliers that were once whitened look like the rest. So the first round fades from the least
# length, and each later one may fade from this many times further out.
OPENING = 1.3
# The nats that the median length needs, its greatest share, and what is cheap with the quartile.
WINDOW_NATS, MOST_WINDOW_SHARE, CHEAP_WINDOW = 10, 0.15, 0.04
# The share that is cheap for a surer median.
CHEAP_MEDIAN = 0.004

# The rounds

# More rounds beat better ones until the noise's norm is this part of an even eigenvalue.
USEFUL_NOISE, ROUND_SHARES = 0.55, (0.025, 0.4)
# A round weighs the rows' sum by this over the fourth root of the columns, beside their moment.
FIRST_WEIGHT = 0.67
# With noise of this part of the rows, not even a dominant direction stands out.
MOST_NOISE = 0.15
# The share that the rounds leave, and the same while they still find a thin direction.
AFTER_ROUNDS, AFTER_THIN_ROUNDS = 0.35, 0.2
# A round that sees eigenvalues within these parts of an even one leaves the rows round. More rounds
# would only chase their own noise.
ROUND_EIGENVALUES = (0.35, 2.1)
# A direction is thin below this part of an even eigenvalue.
THIN_EIGENVALUE = 0.15
# An eigenvalue that the noise hides is taken to be this part of the noise.
HIDDEN = 0.12

# The mean, and the search for a deeper point

# With noise of this part of a deviation in each column, a mean is usually well inside the hull.
MEAN_NOISE = 0.04
# The rounds and the search leave it this many times that share, since real rows are often thin.
MEAN_SAFETY = 1.6
# If the rounds leave a direction thin, the mean needs so many times its share to stay in the hull.
THIN_SAFETY = 3
# The share of a move that a later one may replace.
FIRST_MOVE = 0.2
# A step tells candidates apart by so many nats if their depths differ by this part of the rows. It
# sees at most so many rows.
DEEPEN_NATS, DEEPEN_ERROR, DEEPEN_ROWS = 6.9, 0.015, 30_000
# A step's least share, and the most that the rounds leave for it: up to six columns, and past them.
LEAST_DEEPEN_SHARE, MOST_DEEPEN_SHARES = 0.04, (0.4, 0.15)
# It takes at most half of what they leave. Its candidates undo a mean's noise only up to about so
# many columns, so past them it takes less in proportion.
DEEPEN_COLUMNS = 10
# After the first, the rounds leave enough for so many steps, if that is within this share.
KEPT_STEPS, CHEAP_DEEPEN = 5, 0.25
# The part of a step's share that finds the emptiest side.
EMPTIEST_SHARE = 0.4
# The normals of each kind, and the cells of all of a step's candidates.
NORMALS, CANDIDATE_CELLS = 160, 1_000_000
# A short table has time for more normals, and a frame that needs them: up to so many, if the rows'
# heights along them are within the second number.
MORE_NORMALS, MORE_HEIGHTS = 4500, 12_000_000
# The search for the emptiest side tries this many times those normals.
PROBES = 4
# The first candidates reach so many deviations. Each further step has this part of the last reach.
FIRST_REACH, REACH_FACTOR, MOST_STEPS = 0.7, 0.7, 3
# The centre stays unless a candidate gains more than chance would give it. So it leads by this
# many times √(rows · columns).
STAY_LEAD = 0.3
# It also has so many times the prior of all candidates. After rounds, with ties, it is the second:
# the mean is then good, and a poor move leaves a thin hull.
STAY_ODDS = (0.02, 2)
# The first step spends this part of its share on the rows' pull: without ties, and with them.
PULL_SHARES = (0.2, 0.4)
# The pull is not measured if its noise would be longer than this part of the rows.
MOST_PULL_NOISE = 0.15
# A centre with less than this share of the rows on some side is searched about even if it stayed.
SHALLOW = 0.37
# The most of the later steps' share that goes to a check that the point is still in the hull.
# A false alarm throws the search away, so the check is generous up to the second.
MOST_CHECK_SHARE, CHEAP_CHECK = 0.25, 0.15
# The main cluster is looked for within so many deviations of the centre, along the emptiest side.
TRIM = 1.2

# The certificate

# Random groups prove the hull up to so many columns. Past the second number they are slow, so
# rows that are round are proved by their moments.
GROUP_COLUMNS, QUICK_GROUP_COLUMNS = 100, 30
# A run of groups that holds a central point takes up about the first many rows for each column. A
# group of the second many seldom needs another.
RUN_ROWS, AMPLE_GROUP_ROWS = 3.5, 9
# The fewest and the most groups, for each unit of the margin that their runs must outvote.
GROUPS_PER_MARGIN = (1.7, 6)
# The exact proofs take about so many steps in all, or are for so many groups if that is more.
PROOF_WORK, LEAST_GROUPS = 10**8, 100
# The share that is cheap for the certificate.
CHEAP_PROOF = 0.11

# The planner

# It asks for the rows at which the steps that cannot be left out need this share, and for so many
# for each column: even without noise, fewer leave the groups too small.
PLANNED_SHARE, PLANNED_ROWS = 0.4, 20
# Past `GROUP_COLUMNS` it also allows for so many rounds: the first few only find the spreads.
PLANNED_ROUNDS = 12


# The released shape

# Rows count in full up to so many deviations past the usual length: with much noise, and little.
SCATTER_ROOMS = (0.6, 1.5)
# Between so many times the longer reach, rows are a tail that holds variance. Further ones are bad.
SCATTER_TAIL = (1.5, 5)
# There is no shape if the tail has this part of the rows. It is counted to within a fifth of that,
# and the nearer rows to within the second part.
LONG_TAIL, NEAR_ERROR = 0.01, 0.015
# The noise's norm that is aimed at, and the most that is paid for, as a part of an even variance.
PLANNED_SCATTER_NOISE, MOST_SCATTER_NOISE = 0.125, 0.3
# In units of that norm: a variance under the first gives no shape, and none is under the second.
THIN_SCATTER, LEAST_SCATTER = 0.6, 1.4
# The share that is cheap, and the most that the point can spare: if the rows are skewed, and even.
CHEAP_SCATTER, MOST_SHAPE_SHARES = 0.1, (0.12, 0.24)
# It takes more than this only if it would otherwise have too much noise to be released.
USUAL_SHAPE_SHARE = 0.17

# Clusters in thin directions

# The test notices a lead of this part of the rows, among so many normals of each kind.
SKEW_ERROR, SKEW_NORMALS = 0.05, 500
# "Even" leads by this many times the root of the rows, which chance seldom reaches.
# With few columns a real skew shows clearly, so it also leads by this part of the rows.
EVEN_LEAD, CLEAR_LEAD = 2.2, 0.035
# With more than this part of the rows far away, the centre of the others is shallow.
MANY_FAR = Fraction(1, 8)
# Up to so many columns, some random normal is near any direction. Past them a hint is needed.
BLIND_COLUMNS = 12
# A measured direction has noise of this part of the rows, for a share within these limits.
WAY_ERROR, WAY_SHARES = 0.03, (0.015, 0.05)
# If that needs more than this share, the directions would be mostly noise.
MOST_WAY_NEED = 0.16
# The tails are left out from this score on, as a part of the rows. A hidden tenth gives about 0.7.
STRONG_SKEW = 0.58
# They stay if the way's squared correlations with flags add up to this. A tail is then just
# a flag's rarer value, and a mean without it would be at the edge of the hull.
FLAG_SKEW = 0.3

# Equal weights

# Rows count in full up to about so many deviations past the median length. That is most of them.
EQUAL_ROOM = 0.8

# Known lines

# A few moves along a known line go up to so many times the usual reach: where the rows' spread
# grows with their size, the frame fits only the densest of them.
FURTHEST_LINE = 20

# The sums that are tried

# The most sums of each family, for time. Up to six columns that is all of them.
MOST_SIGNED = {2: 2500, 3: 2500, 4: 1000, 5: 100, 6: 100}
MOST_IN_FAMILY, LONGEST_RUN = 1500, 24
# Between usual units, such as months and years.
FACTORS = (2, 3, 4, 5, 7, 10, 12, 60, 100, 1000)

# Relations between columns

# A pick sees so many rows. A secret sample amplifies its privacy, so more would only take longer.
PICK_ROWS = 500
# Ties in single columns make many sums constant. So a row counts as so many tenths, if no term, one
# term or more are off their columns' centres.
ROW_TENTHS = (3.0, 6.0, 10.0)
# "No further relation" scores this part of the rows, where unrelated flags reach a third. It has
# this many times the prior of all relations together.
SCORE_FOR_NONE, ODDS_FOR_NONE = 0.37, 2
# A pick is dropped if more than this part of the rows break it.
MOST_OFF = 0.55
# The nats that a pick needs, and the usual lead of a relation, as a part of the rows.
PICK_NATS, PICK_LEAD = 14, 0.25
# The share that is cheap for a pick, the most that it gets, and the most that it may need.
CHEAP_PICK, MOST_PICK_SHARE, MOST_PICK_NEED = 0.012, 0.05, 0.085
# The most for all steps together.
MOST_RELATIONS_SHARE = 0.3

# Pins beside a search

# A search finds ties too, and still sees the rows that are off them. So if one of its steps needs
# less than the first share, no column is pinned that has more than the second part off its tie.
CHEAP_STEP, MOST_UNTIED_WITH_SEARCH = 0.06, 0.2

# ---- Linear models -----------------------------------------------------------------------------

# A *share* is a part of a fit's cost, and an *error* is a part of the target's scale.
# More cost than this buys nothing, and a share below this saves nothing.
MOST_MODEL_COST, LEAST_SHARE = Fraction(10**9), 1e-3
# The count of complete rows takes this share, or less if it then errs by this part of the table.
MODEL_COUNT = 0.02
# Long numbers such as time stamps need a second try, at a multiple of the centres' usual share. No
# try takes more than this part of what is left.
CENTRE_TRIES, MODEL_CENTRES = (1, 2.5), 0.5
# A noisy value stands out from 0 at so many deviations.
STANDS_OUT = 2.5
# The share of a cheap count, such as that of far rows.
CHECK_SHARE = 0.03
# A measurement gives this part of its share to each that serves it, such as a test.
SIDE_SHARE = 0.1
# A feature is *rare* if under this part of the rows carry its variance.
FEW_CARRIERS = 0.16

# Scales

# A histogram's noise as a part of the rows that it looks for, and its least and greatest share.
LOOK_NOISE, LOOK_SHARES = 0.045, (0.045, 0.11)
# The share of a look for columns that have not shown. A last look for the target has thrice that.
RARE_LOOK = 0.07
# The evidence that a bin needs: near the spread or 1, far from both, and beside one that has shown.
NEAR_BIN_NATS, FAR_BIN_NATS, NEXT_BIN_NATS = 6, 10, 1.5
# The most histograms that look for far rows, and the least distance of those rows, in scales.
FAR_LOOKS, LEAST_FAR = 2, 6
# No cell is far within so many times the end of its column's last bin: a tail goes on past that.
FAR_CELL = 3
# The target's squares are summed to within this part, for up to this part of what is left. The sum
# must be so many deviations of its noise.
SCALE_ERROR, MOST_SCALE_SHARE, SCALE_SHOWN = 0.1, 0.08, 1.5

# Whitening

# The last round's usual share, and the part of it that it keeps however many rounds came before.
MOMENTS, LEAST_LAST = 0.27, 0.7
# An early round's noise has this norm, at which a share buys about the most stretch.
ROUND_NORM = 0.3
# Rounds go on while one multiplies some direction's variance by this, and so much is left. The last
# round mends a lesser gain by itself.
ROUND_GAIN, ROUNDS_LEAVE = 3.5, 0.5
# A direction that still gains when they end is taken to be empty, if it has this stretch.
EMPTY_STRETCH = 100
# No eigenvalue is taken to be below so many deviations of its noise, or the steps would overshoot.
EIGENVALUE_FLOOR = 1.5
# The reach is a usual row's length until the noise's norm falls to this. A shorter one would make
# every direction look thin.
REACH_NORM = 0.5
# The least eigenvalue must be at least the first, and stand out of its noise. With a rare feature
# it is the second, since the reach cuts that feature's rows.
ROUND_ENOUGH = (0.25, 0.1)
# An eigenvalue of so many deviations in the moment itself needs no test.
SHOWN = 3
# A direction is *fragile* if its variance is below this, in the columns' scales: a few mistyped
# rows then outweigh all the others. They show as rows so many deviations out along it.
FRAGILE, MISTYPED = 0.003, 10
# The noise of their count as a part of the rows: the aim, and the most that is worth its cost.
MISTYPED_NOISE = (2e-4, 6e-3)

# Steps

# The errors that an early step and the last one may have. No clip is drawn so wide as to add more.
EARLY_ERROR, LAST_ERROR = 0.12, 0.05
# An early step takes between these parts of what is left. They end when only `LAST_STEP` of what
# they began with is left.
STEP_SHARES, LAST_STEP = (0.13, 0.35), 0.4
# The pulls that a clip leaves outside, over the rows that the noise is worth.
CLIP_OUTSIDE = 2
# The prior of a clip falls as this power of it. Its draw takes at most this part of a step.
CLIP_STEEPNESS, DRAW_SHARE = 5, 0.25
# The least clip holds a residual of the usual size less this, until the slopes are `MUCH_EXPLAINED`
# long. That is most of a normal residual, and nearly all of a rare outcome's.
CLIP_MARGIN, MUCH_EXPLAINED = 0.25, 0.6
# A pull beyond so many clips may sit out of a step. Intervals are infinite if a count shows some.
FAR_PULL = 4
# The clip holds a rare feature back if its rows pull one way with this part of all that they can.
HELD = 0.4

# The checks of a model. A pair has the regression's value, and then the classifier's.

# The check takes this part of what the whitening leaves.
END_SHARE = 0.23
# A fit refuses if the last step's noise, or the rows that it has missed, may cost this part of a
# constant model's loss.
MOST_LOSS = 0.045
# A row counts in part as one that decides the exact fit, from this part of what counts in full.
LEAST_DECIDING = 0.6
# Or if a further step promises so many times that. It promises too much where far rows pull.
STEP_GAIN = 1.6
# Or if a rival gains this part. A model that is short has more to gain than one rival finds.
MOST_GAIN = 0.025
# A rival goes so far along one way. The longer move is for a way that is thin in the frame.
RIVAL_MOVES = ((1 / 3, 1), (0.5, 1.5))
# The least range of a row's gain. Steeper log odds gain little in any row, and lose much in a few.
LEAST_GAINS = ((-0.4, 1), (-3.3, 0.7))
# A rival must also gain when the range is so many times as wide.
WIDER_CUT = 4
# Log odds are wild beyond so many spreads, where at most one row in 256 can truly lie. A rival is
# taken to gain the second in such a row.
WILD_SCORE, WILD_GAIN = 16, 4.0
# A fit is refused unless the check's noise, in rows, is under this part of a constant's loss.
MOST_HIDDEN = 0.015
# Past this steepness of the log odds, the check gets stricter in proportion, up to `VERY_STEEP`.
SURE_STEEPNESS = 1.6

# `predict` tells of the cells beyond a column's limits if they hold this part of its variance.
# They can cost about that much of R², and an ordinary tail holds less.
TOLD_VARIANCE = 0.15

# The classifier

# The rarer class needs so many times the rows that the last step's noise is worth.
RARE_CLASS = 2
# Its count errs by this part of it.
RATE_ERROR = 0.1
# Early steps are taken if one's error is under so many roots of the curvature at constant odds.
MOST_FIRST_ERROR = 2
# The discriminant is taken to explain at most this part of the labels' variance, since its length
# grows without limit as that nears 1.
MOST_EXPLAINED = 0.65
# The Newton step behind it takes a rare feature's rows at most so far past even log odds.
PAST_EVEN = 2
# A later step changes a usual row's log odds by at most 1, or this part of their spread. It first
# renews the whitening, for this part of its share.
MOST_GROWTH, RENEWAL_SHARE = 0.5, 0.25
# After an early step, log odds with this spread are doubled while it gains, up to so many times.
STEEP, DOUBLINGS = 2.5, 2
# They turn about this part of the constant log odds.
PIVOT = 0.4
# Each try takes this part of what is left. Up to this spread the classes may well overlap, so a
# gain must be above its noise's deviation.
DOUBLING_SHARE, VERY_STEEP = 0.06, 8
# A mislabelled row loses about this much by it, which the least range of a gain would hide.
MISLABELLED_LOSS = 8
# A later step's least clip holds a label that is so far from its chance.
LATER_RESIDUAL = 0.7

# Intervals

# Over p^(3/4), the part of what a clip cuts off that leans towards one of p coefficients.
LEANING = 1.5

# ---- The columns' medians and quantiles --------------------------------------------------------

# One noisy number says whether some column is far sparser than another. Most tables have none, so
# it is cheap, and must stand so many deviations out of its noise.
UNEVEN_SHARE = Fraction(3, 100)
UNEVEN_DEVIATIONS = 1.5
# Then each column is counted. The noise must tell 500 cells from none, in twelve columns at ε = 1.
TIER_COUNTS_SHARE = Fraction(1, 5)
# Columns share a draw while their counts are within this factor: a draw apiece costs more.
TIER_RATIO = 2.5

# The prior over decimals

# Negative, zero, positive. Zero is the commonest median of flags and counts.
SIGN_SHARES = (15, 25, 60)
# The decade around which a column's values are looked for first. Times are in seconds.
USUAL_DECADE: dict[Kind, int] = {"number": 0, "date": 9, "duration": 3, "time of day": 4}
# Benford's law: the shares of a decade from 1 to 2, from 2 to 5, and from 5 to 10.
LEADING_SHARES = {1: 3, 2: 4, 5: 3}
# By significant digits. Heavy ties are at short decimals, and 17 digits reach every float.
DIGIT_SHARES = {1: 25, 2: 20, 3: 12, 4: 8, 5: 4, 6: 4, 8: 3, 12: 2, 17: 22}
# Times also tie at whole days, hours, minutes and seconds. These shares are beside the digits'.
CLOCK_SHARES = {86_400: 60, 3_600: 20, 60: 20, 1: 10}
# Beside a share of 1 for the decades: the years 1900 to 2100, and 2000 to 2040.
USUAL_DATES = [
    (Fraction(3), (Fraction(-2_208_988_800), Fraction(4_102_444_800))),
    (Fraction(4), (Fraction(946_684_800), Fraction(2_208_988_800))),
]
# Each bound's own share, on the same scale. Clamped cells tie there.
BOUND_SHARE = Fraction(1, 25)
# The odds of the guesses against all other terms. A wrong guess costs ln 4 nats.
GUESS_ODDS = 3
# A column's quantiles are usually of one size, which the prior should charge for once. So it draws
# them all anywhere for this share, and otherwise within one window.
ANYWHERE_SHARE = Fraction(3, 10)
# Each family of windows with its share: a factor of ten, a factor of about two, flags, and years.
# Within a family, a window's share is in proportion to its prior.
_POWERS = [Fraction(10) ** k for k in range(-3, 7)]
_NARROW = [(10, 20), (15, 30), (20, 50), (40, 80), (50, 100), (70, 150)]
WINDOWS = [
    (Fraction(1, 3), [(a * power, 10 * a * power) for power in _POWERS for a in (1, 3)]),
    (Fraction(1, 6), [(a * power, b * power) for power in _POWERS[1:7] for a, b in _NARROW]),
    (Fraction(1, 6), [(Fraction(0), Fraction(0)), (Fraction(0), Fraction(1))]),
    (Fraction(1, 30), [(Fraction(a), Fraction(b)) for a, b in [(1900, 1999), (1950, 2050)]]),
]


def decade_weight(distance: int) -> float:
    """For a decade so far above the usual one. Any size of float costs under 14 nats."""
    return 1 / (abs(distance - 0.5) + 1) ** 2


# Draws on columns

# An empty table is refused at these odds, which leaves room for four draws under 1 in 10**9.
EMPTY_ODDS = 4 * 10**9
# The prior favours small numbers, and would fill an empty gap around zero with them. So a value
# loses up to `GAP_NATS` unless cells lie within `GAP_FACTOR` times its size.
GAP_NATS = 7
GAP_FACTOR = 8
# Nearly all distances in an ordinary column fit a window of so many doublings.
SPREAD_WINDOW = 4
# A spread is looked for near this power of two, near its centre's size and near any guess's width.
USUAL_SPREAD: dict[Kind, int] = {"number": 1, "date": 24, "duration": 11, "time of day": 13}

# Forecasts, measured on normal and log-normal columns of sizes from 0.01 to 100,000

# What the prior charges for one column's median, and for its spread, in nats.
MEDIAN_NATS = 7.5
SPREAD_NATS = 2.5
# Several quantiles cost so much each, since the refusal pays much of their prior too.
LEVEL_NATS = 3
# A draw's error leaves this part of the cells that the true quantiles would have to spare.
SPARE_AFTER_DRAW = 0.75
# The share of its cells that an ordinary column scores at its best spread.
SPREAD_SCORE = 0.85
# A draw that is this far ahead of its refusal succeeds 97 times in 100.
SUCCESS_NATS = 3.5

# Intervals

# How far an interval may reach, as powers of two times a released scale. Each rung widens all
# intervals a little, so they are dense only where a reach is likely.
RUNG_POWERS = [
    *range(-56, -32, 4),
    *range(-32, -18),
    *(k / 2 for k in range(-36, -22)),
    *(k / 4 for k in range(-44, 16)),
    *(k / 2 for k in range(8, 22)),
    *range(11, 18),
    *(20, 24, 28, 32, 40, 48, 64, 128, 256),
]
# With fewer than so many margins of cells beyond a quantile, its own ladder would climb far into
# the tail. All ladders then take the same rung.
OWN_RUNG_MARGINS = 1.5

# The pooled shape. A *nat* here is the people in the pool times one column's ε.

# With fewer nats there is no shape. A rough one has one knot, and a fine one up to 63.
LEAST_SHAPE_NATS, ROUGH_SHAPE_NATS, FINE_SHAPE_NATS = 50, 105, 4000
# The greatest share for a rough shape, and for a fine one.
MOST_SHAPE_SHARE, FINE_SHAPE_SHARE = Fraction(3, 10), Fraction(1, 25)
# The noisy count of people that sets that share.
SHAPE_COUNT_SHARE = Fraction(1, 100)
# What the centre, the spread and each round of splits need. Later rounds see fewer cells.
KNOT_NATS = (50, 20, 50, 80, 130, 240, 450)
# The share of those steps, and the most that the first two may take. The histogram has the rest.
KNOTS_SHARE, MOST_KNOTS_SHARE = Fraction(2, 5), Fraction(7, 10)
# Its pieces should hold so many deviations of its noise, and may be off their aim by this part.
PIECE_DEVIATIONS, MOST_PIECES, AIM_ERROR = 4, 300, 0.6
# A single value is a tie if its noisy count is so many deviations; fewer if most cells are tied.
TIE_DEVIATIONS, DISCRETE_TIE_DEVIATIONS = 2.5, 0.5
# Negative pieces are dropped if their count could be noise, and is under this part of all.
FEW_NEGATIVE = 0.15
# Beyond the outer knots, marks lie at so many of the last gap, with these parts of the cells.
TAIL_REACHES, TAIL_SHARES = (0.5, 1, 2, 4, 8), (0.28, 0.24, 0.26, 0.16, 0.06)
# Slopes between edges must be finite.
LARGEST_EDGE = 1e290

# Tables of quantiles. A *deviation* is that of one noisy count with all that its column has.

# Below this ε or ρ, the square of a count's noise may overflow.
LEAST_COST_OF_COUNTS = 1e-100
# With noise of a greater deviation, a count may not fit a float exactly, and bins are of no use.
MOST_BIN_NOISE = 1e9
# The first look need only tell 100 cells from 300.
LOOK_SHARE = Fraction(1, 20)
# It looks at so many bins. Cells go to the draw if two neighbours hold so many times the others:
# the first if the draw should succeed, and the second if only equal cells would let it.
LOOK_BINS, CROWD_ODDS = 16, (0.5, 3)
# By so many deviations of the look, since a cell that is sent there by mistake may be refused.
CROWD_DEVIATIONS = 4.5
# If the two bins only seem to hold most cells, by so many deviations, a second look has this share.
SECOND_LOOK_DEVIATIONS, SECOND_LOOK_SHARE = 2.5, Fraction(1, 10)
# Cells also go to the draw if a first histogram cannot place a level that is within this of theirs.
LEVEL_DOUBT = 0.03
# Bins would likely refuse those, so it is enough that so many times the cells would suit the draw.
LAST_CHANCE = 1.3
# With more cells than so many deviations, the draw is the more accurate.
DRAW_DEVIATIONS = 4000
# So it is if one of the look's bins is so many times as wide as another.
UNEVEN_BINS = 1000
# A drawn cell's count. At ε = 1.5 it is then off by under 4.
CELL_COUNT_SHARE = Fraction(1, 5)
# With three columns or more: each of the least and greatest count, and all counts if those differ.
EXTREME_COUNT_SHARE, EACH_COUNT_SHARE = Fraction(3, 100), Fraction(3, 20)
# A drawn cell's prior favours each value that has this share of the pool, and those between these
# levels of the rest.
POOL_TIE, POOL_GUESS = 0.1, (0.02, 0.98)
# The test that drawn quantiles are near the true ones passes a column that has a margin of cells to
# spare. The margin is worth so many nats, which are the odds against a column that has none.
GAP_TEST_NATS = 4
# The test takes a share from the first to the second, so that the margins of all columns together
# are this part of the cells between two levels.
LEAST_GAP_TEST_SHARE, GAP_TEST_SHARE, GAP_MARGIN = (
    Fraction(3, 100),
    Fraction(3, 20),
    Fraction(1, 16),
)
# Near is within this part of the range of a cell's quantiles, or of their size if they are equal.
NEAR_IN_RANGE, NEAR_IN_SIZE = Fraction(3, 4), Fraction(1, 4)
# Nor is it further than so many times the range that their usual step would give them.
UNEVEN_RANGE = 2
# It must also stop short of an outer cell, beyond which lie this part of the cells on that side.
OUTER_CELLS = Fraction(1, 5)
# A binned quantile must stay near if its level moves by so many deviations of the noise in ranks.
# Into a tail it may go so many times as far.
STEADY_DEVIATIONS, TAIL_FACTOR = 2, 4
# The bins are this factor times the root of the cells, in deviations, within these limits.
BINS_FACTOR, FEWEST_BINS, MOST_BINS = 1.4, 8, 200
# With so many deviations of cells, a first histogram with this share places the bins of a second.
TWO_ROUNDS_DEVIATIONS, FIRST_ROUND_SHARE = 125, Fraction(3, 10)
# Those reach so many of the first's deviations from each level. The factor sets their width.
FINE_REACH, FINE_SPACING = 1.2, 1.5
# Smoothing takes a cell's density, relative to the pool's, to change over this share of the pool,
# and each bin's relative variance about it to be this. A bin beyond the pool stands for this share.
SMOOTHING_WIDTH, ROUGHNESS, BEYOND_POOL = 0.15, 0.04, 0.005
# Binned cells are refused if two neighbouring bins hold so many times the share that any two hold
# of the pool, within these limits.
CROWD_OVER_POOL, SMALL_CROWDS = 2, (0.4, 0.7)
# That is, unless the other bins, ties apart, hold this part of them and so many deviations more.
OUTSIDE_PAIR, OUTSIDE_DEVIATIONS = 0.03, 2.3
# Noise passes those tests in a few narrow cells of 100. So if so many of a column's cells fail
# them, and this share, the others need so many deviations.
MANY_NARROW, MANY_NARROW_SHARE, SURELY_OUTSIDE_DEVIATIONS = 3, 0.25, 5
# Or if a bin with a quantile holds this much.
FULLEST_BIN = 0.6
# Or if that bin is this many times as wide as its smaller end's size and a neighbour together. Such
# a bin is first cut at a whole number of that neighbour's widths.
LEAP_FACTOR, LEAP_REACH = 10, 3
# Or if the cells beyond a quantile are fewer than so many deviations.
TAIL_DEVIATIONS = 2
# For margins, a drawn cell also pays this share for a histogram.
SKETCH_SHARE = Fraction(1, 10)
# It also draws the quartiles, or these levels if they need less than this share.
FINE_SKETCH_LEVELS = [Fraction(k, 20) for k in (1, 3, 5, 7, 10, 13, 15, 17, 19)]
FINE_SKETCH_SHARE = Fraction(1, 2)
# Its counts are believed beyond so many deviations. A normal curve through the drawn quantiles is
# not believed if it puts this part of the cells where the counts have none.
SKETCH_DEVIATIONS, SKETCH_MISFIT = 4, 0.02
# A bin with this part of the cells says less about where they lie than such a curve does.
COARSE_BIN = 0.125
# A margin with no shown cell needs a count of so many of its deviations. Any margin needs sketches
# of this part of its count.
MARGIN_DEVIATIONS, KNOWN_IN_MARGIN = 10, 0.9
# The sketch of a cell that is too small to judge is mostly the pool's shape. So cells with values
# must have this part of a margin's count, unless the margin has this part of the pool's.
JUDGED_IN_MARGIN = 0.5
# A margin's ranks may be off by this part of the cells between two levels, even with no noise.
SPARE_IN_MARGIN = Fraction(1, 12)

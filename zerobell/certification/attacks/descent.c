/* zerobell.certification.attacks._compiled: descent on a `Slack`, with its gradient by formula.
 * _slack.py defines the quantity and has the plain twin. Sizes are checked here, so no call from Python can
 * leave a buffer. */
#define PY_SSIZE_T_CLEAN
#include <Python.h>
#include <math.h>
#include <stdbool.h>
#include <string.h>

enum { PARAMETERS = 12 };
static const double NEGLIGIBLE = 1e-26, LONGEST_STEP = 0.5;

typedef struct {
    double cells[16], alice[4], table[16];
} weights;

typedef struct {
    const weights *rows;
    size_t count;
    double beta;
    int blind;
} slack;

/* Eve's state after some outcomes at the inputs x, y. Each vector v of the two qubits leaves her r = v R, and
 * the state is the sum of their projectors. Once the r are orthogonal, their squares p are its eigenvalues. */
typedef struct {
    int count, x, y;
    double v[4][4], r[4][4], p[4];
    /* (p^β - 1)/β, p^-β and 1/p; and the gradient in each r. */
    double log[4], inverse_power[4], inverse[4], pull[4][4];
    /* As the σ of some terms: their weighted sum of ρ^(1+β), between its vectors r. */
    double met[4][4];
} state;

static inline double dot(const double *a, const double *b, int n) {
    double sum = 0;
    for (int k = 0; k < n; k++)
        sum += a[k] * b[k];
    return sum;
}

static inline void add(double *to, double times, const double *from, int n) {
    for (int k = 0; k < n; k++)
        to[k] += times * from[k];
}

static inline void turn(double *a, double *b, double cosine, double sine) {
    for (int k = 0; k < 4; k++) {
        const double first = a[k];
        a[k] = cosine * first - sine * b[k], b[k] = sine * first + cosine * b[k];
    }
}

/* Fill in a state from `count` vectors that lie `stride` apart. Jacobi's rotations make the r orthogonal. */
static void prepare(state *s, int setting, double v[][4], int count, int stride, double root[4][4], double beta) {
    s->count = count, s->x = setting / 2, s->y = setting % 2;
    for (int i = 0; i < count; i++) {
        for (int k = 0; k < 4; k++)
            s->v[i][k] = v[i * stride][k], s->r[i][k] = s->pull[i][k] = s->met[i][k] = 0;
        for (int k = 0; k < 4; k++)
            add(s->r[i], s->v[i][k], root[k], 4);
    }
    for (int sweep = 0, moved = 1; moved && sweep < 12; sweep++) {
        moved = 0;
        for (int i = 1; i < count; i++)
            for (int j = 0; j < i; j++) {
                const double a = dot(s->r[j], s->r[j], 4), b = dot(s->r[i], s->r[i], 4);
                const double overlap = 2 * dot(s->r[i], s->r[j], 4), gap = b - a;
                if (overlap * overlap <= 1e-26 * a * b + 1e-70)
                    continue;
                const double tangent = overlap / (gap + copysign(sqrt(gap * gap + overlap * overlap), gap));
                const double cosine = 1 / sqrt(1 + tangent * tangent);
                turn(s->r[j], s->r[i], cosine, cosine * tangent);
                turn(s->v[j], s->v[i], cosine, cosine * tangent);
                moved = 1;
            }
    }
    for (int i = 0; i < count; i++) {
        const double p = s->p[i] = dot(s->r[i], s->r[i], 4) + NEGLIGIBLE;
        s->log[i] = beta ? expm1(beta * log(p)) / beta : log(p);
        s->inverse_power[i] = 1 / (1 + beta * s->log[i]);
        s->inverse[i] = p > 2 * NEGLIGIBLE ? 1 / p : 0;
    }
}

/* The divided difference of (p^β - 1)/β between two eigenvalues. */
static inline double divided(const state *s, int i, int j) {
    const double gap = s->p[i] - s->p[j];
    return fabs(gap) > 1e-7 * s->p[i] ? (s->log[i] - s->log[j]) / gap : s->inverse[i] / s->inverse_power[i];
}

/* Return h = (tr ρ - tr ρ^(1+β) σ^-β)/β. Note the gradient of weight h, by Daleckii and Krein's formula. */
static double entropy(state *rho, state *sigma, double weight) {
    double overlaps[2][4], h = 0;
    for (int i = 0; i < rho->count; i++)
        for (int j = 0; j < sigma->count; j++)
            overlaps[i][j] = dot(rho->r[i], sigma->r[j], 4);
    for (int i = 0; i < rho->count; i++)
        for (int j = 0; j < sigma->count; j++) {
            const double share = overlaps[i][j] * sigma->inverse[j] * sigma->inverse_power[j];
            const double ratio = rho->log[i] - sigma->log[j];
            h -= share * overlaps[i][j] * ratio;
            add(rho->pull[i], -2 * weight * share * ratio, sigma->r[j], 4);
            for (int k = 0; k < rho->count; k++)
                add(rho->pull[i], -2 * weight * share * overlaps[k][j] * divided(rho, i, k), rho->r[k], 4);
            add(sigma->met[j], weight * overlaps[i][j] / rho->inverse_power[i], overlaps[i], sigma->count);
        }
    return h;
}

/* Carry a state's gradient back to the root and the angles. */
static void pull_back(state *s, double root[4][4], double on_root[4][4], double *on_angles) {
    for (int i = 0; i < s->count; i++) {
        for (int j = 0; j < s->count; j++)
            if (s->met[i][j]) {
                const double powers = s->inverse_power[i] * s->inverse_power[j];
                add(s->pull[i], 2 * s->met[i][j] * powers * divided(s, i, j) * s->inverse[j], s->r[j], 4);
            }
        const double *v = s->v[i];
        double back[4];
        for (int k = 0; k < 4; k++)
            add(on_root[k], v[k], s->pull[i], 4), back[k] = dot(root[k], s->pull[i], 4);
        on_angles[0] += s->x * (v[2] * back[0] + v[3] * back[1] - v[0] * back[2] - v[1] * back[3]);
        on_angles[1] += s->y * (v[1] * back[0] - v[0] * back[1] + v[3] * back[2] - v[2] * back[3]);
    }
}

/* Return one row's value at a strategy, and set its gradient. */
static double evaluate(const slack *of, const weights *row, const double *point, double *gradient) {
    const double norm = sqrt(dot(point + 2, point + 2, PARAMETERS - 2));
    double root[4][4] = {{0}}, on_root[4][4] = {{0}}, bases[2][2][2][2], cells[16][4], value = 0;
    for (int i = 0, k = 2; i < 4; i++)
        for (int j = 0; j <= i; j++)
            root[i][j] = point[k++] / norm;
    for (int party = 0; party < 2; party++) {
        const double c = cos(point[party]), s = sin(point[party]);
        memcpy(bases[party], (double[]){1, 0, 0, 1, c, -s, s, c}, sizeof bases[party]);
        gradient[party] = 0;
    }
    for (int c = 0; c < 16; c++)
        for (int k = 0; k < 4; k++)
            cells[c][k] = bases[0][c >> 3][c >> 1 & 1][k >> 1] * bases[1][c >> 2 & 1][c & 1][k & 1];
    state whole, given, part;
    if (!of->blind)
        prepare(&whole, 0, cells, 4, 1, root, of->beta);
    for (int pair = 0; pair < 8; pair++) {
        const int setting = pair / 2, first = 4 * setting + pair % 2;
        if (of->blind)
            prepare(&given, setting, cells + first, 2, 2, root, of->beta);
        for (int c = first; c < first + 4; c += 2) {
            prepare(&part, setting, cells + c, 1, 1, root, of->beta);
            if (row->cells[c])
                value += row->cells[c] * entropy(&part, of->blind ? &given : &whole, row->cells[c]);
            value += row->table[c] * part.p[0];
            add(part.pull[0], 2 * row->table[c], part.r[0], 4);
            pull_back(&part, root, on_root, gradient);
        }
        if (of->blind)
            pull_back(&given, root, on_root, gradient);
    }
    if (!of->blind) {
        for (int k = 0; k < 4; k++)
            if (row->alice[k]) {
                prepare(&part, k & 2, cells + 4 * (k & 2) + 2 * (k & 1), 2, 1, root, of->beta);
                value += row->alice[k] * entropy(&part, &whole, row->alice[k]);
                pull_back(&part, root, on_root, gradient);
            }
        pull_back(&whole, root, on_root, gradient);
    }
    /* The value grows in step with the state, whose trace is then divided out. */
    for (int i = 0, k = 2; i < 4; i++)
        for (int j = 0; j <= i; j++)
            gradient[k++] = (on_root[i][j] - 2 * value * root[i][j]) / norm;
    return value;
}

typedef struct {
    double point[PARAMETERS], gradient[PARAMETERS], value;
} place;

static place moved(const slack *of, const weights *row, const place *from, double length, const double *way) {
    place to = *from;
    add(to.point, length, way, PARAMETERS);
    to.value = evaluate(of, row, to.point, to.gradient);
    return to;
}

/* BFGS on one row, until two steps in a row each gain less than the tolerance. */
static place descend(const slack *of, const weights *row, place at, int steps, double tolerance) {
    double inverse[PARAMETERS][PARAMETERS] = {{0}}, way[PARAMETERS], change[PARAMETERS], bent[PARAMETERS];
    double size = 1e-300;
    for (int c = 0; c < 16; c++)
        size += fabs(row->cells[c]) + fabs(row->table[c]) + fabs(row->alice[c / 4]);
    for (int k = 0; k < PARAMETERS; k++)
        inverse[k][k] = 4 / size;
    for (int stalls = 0; steps-- > 0 && stalls < 2;) {
        for (int k = 0; k < PARAMETERS; k++)
            way[k] = -dot(inverse[k], at.gradient, PARAMETERS);
        const double most = LONGEST_STEP / sqrt(dot(way, way, PARAMETERS));
        const double slope = dot(way, at.gradient, PARAMETERS);
        double length = fmin(1, most);
        place next = moved(of, row, &at, length, way);
        for (int tries = 0; tries < 12 && !(next.value < at.value + 0.1 * length * slope); tries++)
            next = moved(of, row, &at, length *= 0.3, way);
        while (length >= 1 && 3 * length < most && dot(way, next.gradient, PARAMETERS) < 0.7 * slope) {
            const place further = moved(of, row, &at, 3 * length, way);
            if (!(further.value < next.value))
                break;
            next = further, length *= 3;
        }
        if (!(next.value < at.value))
            break;
        for (int k = 0; k < PARAMETERS; k++)
            way[k] *= length, change[k] = next.gradient[k] - at.gradient[k];
        stalls = at.value - next.value > tolerance ? 0 : stalls + 1;
        at = next;
        const double curvature = dot(way, change, PARAMETERS);
        if (!(curvature > 1e-10 * sqrt(dot(way, way, PARAMETERS) * dot(change, change, PARAMETERS))))
            continue;
        for (int k = 0; k < PARAMETERS; k++)
            bent[k] = dot(inverse[k], change, PARAMETERS) / curvature;
        const double along = (1 + dot(bent, change, PARAMETERS)) / curvature;
        for (int k = 0; k < PARAMETERS; k++) {
            add(inverse[k], along * way[k] - bent[k], way, PARAMETERS);
            add(inverse[k], -way[k], bent, PARAMETERS);
        }
    }
    return at;
}

/* Descend on the row that is least, and again if another is then less. */
static double least(const slack *of, double *point, int steps, double tolerance) {
    place best = {.value = INFINITY};
    memcpy(best.point, point, sizeof best.point);
    const weights *chosen = NULL, *last = NULL;
    for (size_t turn = 0; turn <= of->count; turn++, last = chosen) {
        for (const weights *row = of->rows; row < of->rows + of->count; row++)
            if (row != last) {
                const place here = moved(of, row, &best, 0, point);
                if (here.value < best.value)
                    best = here, chosen = row;
            }
        if (chosen == last || turn == of->count)
            break;
        best = descend(of, chosen, best, steps, tolerance);
    }
    memcpy(point, best.point, sizeof best.point);
    return best.value;
}

static PyObject *minimise(PyObject *module, PyObject *arguments) {
    Py_buffer points, values, rows;
    slack of;
    int steps;
    double tolerance;
    if (!PyArg_ParseTuple(arguments, "w*w*y*dpid", &points, &values, &rows, &of.beta, &of.blind, &steps,
                          &tolerance))
        return NULL;
    of.rows = rows.buf, of.count = (size_t)rows.len / sizeof(weights);
    const bool fits = points.len == values.len * PARAMETERS && of.count * sizeof(weights) == (size_t)rows.len;
    for (size_t k = 0; fits && k < (size_t)values.len / sizeof(double); k++)
        ((double *)values.buf)[k] = least(&of, (double *)points.buf + k * PARAMETERS, steps, tolerance);
    PyBuffer_Release(&points), PyBuffer_Release(&values), PyBuffer_Release(&rows);
    return fits ? Py_NewRef(Py_None) : PyErr_Format(PyExc_ValueError, "the sizes do not agree");
}

static PyMethodDef functions[] = {{"minimise", minimise, METH_VARARGS, NULL}, {0}};

static PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "_compiled", .m_methods = functions};

PyMODINIT_FUNC PyInit__compiled(void) { return PyModule_Create(&definition); }

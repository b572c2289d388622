package org.probsparql.algebra;

import java.util.ArrayList;
import java.util.HashMap;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Stream;
import org.apache.jena.sparql.algebra.Op;
import org.apache.jena.sparql.algebra.OpVars;
import org.apache.jena.sparql.algebra.op.OpAntiJoin;
import org.apache.jena.sparql.algebra.op.OpDistinctReduced;
import org.apache.jena.sparql.algebra.op.OpExtendAssign;
import org.apache.jena.sparql.algebra.op.OpGroup;
import org.apache.jena.sparql.algebra.op.OpLateral;
import org.apache.jena.sparql.algebra.op.OpMinus;
import org.apache.jena.sparql.algebra.op.OpProject;
import org.apache.jena.sparql.algebra.op.OpSemiJoin;
import org.apache.jena.sparql.algebra.op.OpService;
import org.apache.jena.sparql.core.Var;
import org.apache.jena.sparql.core.VarExprList;
import org.apache.jena.sparql.expr.Expr;
import org.apache.jena.sparql.expr.ExprAggregator;
import org.apache.jena.sparql.expr.ExprFunction;
import org.apache.jena.sparql.expr.ExprFunctionOp;
import org.apache.jena.sparql.expr.ExprList;
import org.apache.jena.sparql.expr.ExprVar;
import org.apache.jena.sparql.expr.Unstable;
import org.probsparql.bridge.Bridge;
import org.probsparql.bridge.Kernels.Role;
import org.probsparql.expr.Call;
import org.probsparql.expr.Columns;
import org.probsparql.expr.Given;
import org.probsparql.formula.Assignment;
import org.probsparql.formula.Definition;
import org.probsparql.formula.Formula;
import org.probsparql.formula.Independent;
import org.probsparql.formula.Origins;
import org.probsparql.formula.Reading;
import org.probsparql.formula.Survey;

/**
 * Tells each formula which assignments are in scope for its variables, and gives a {@link Definition} to those
 * that one sees through. It works on the query as written, before anything has moved.
 */
final class Draws {
    /** The assignments that the rows of an operator may have gone through. */
    private record Scope(int level, Map<Var, List<Assignment>> assignments) {
        Reading read(Var variable) {
            return new Reading(variable, level, assignments.getOrDefault(variable, List.of()));
        }

        Map<Var, Reading> read(Expr expr) {
            Map<Var, Reading> readings = new HashMap<>();
            expr.getVarsMentioned().forEach(variable -> readings.put(variable, read(variable)));
            return readings;
        }

        void add(Var variable, List<Assignment> more) {
            assignments.merge(variable, more, (old, added) -> Stream.concat(old.stream(), added.stream()).distinct().toList());
        }

        Scope copy() {
            return new Scope(level, new HashMap<>(assignments));
        }
    }

    private record Bind(Assignment assignment, Map<Var, Reading> scope) {}

    private final Bridge bridge;
    private final Map<Expr, Bind> binds = new IdentityHashMap<>();
    private int levels;

    private Draws(Bridge bridge) {
        this.bridge = bridge;
    }

    static Op apply(Op op, Bridge bridge, boolean optimises) {
        Draws draws = new Draws(bridge);
        Op resolved = draws.resolve(op, new Scope(0, new HashMap<>()));
        return draws.define(resolved, optimises ? Unwritten.in(resolved) : Set.of());
    }

    /** The scope comes with what an outer row of EXISTS or LATERAL gives, and leaves as that of the operator's rows. */
    private Op resolve(Op op, Scope scope) {
        if (op instanceof OpProject || op instanceof OpDistinctReduced || Translation.isSubquery(op))
            return subquery(op, scope);
        if (op instanceof OpGroup group)
            return group(group, scope);
        if (op instanceof OpService service)
            remote(service.getSubOp(), scope);
        Scope outer = Ops.children(op).size() > 1 && !(op instanceof OpLateral) ? scope.copy() : null;
        boolean dropsRight = op instanceof OpMinus || op instanceof OpSemiJoin || op instanceof OpAntiJoin;
        List<Scope> sides = new ArrayList<>();
        Op resolved = Ops.mapChildren(op, child -> {
            sides.add(sides.isEmpty() || outer == null ? scope : outer.copy());
            return resolve(child, sides.getLast());
        });
        if (outer != null && !dropsRight)
            sides.stream().skip(1).forEach(side -> side.assignments.forEach(scope::add));
        return resolved instanceof OpExtendAssign extend ? assign(extend, scope) : Ops.mapExpressions(resolved, expr -> resolve(expr, scope, false));
    }

    private Op subquery(Op op, Scope scope) {
        Scope inner = new Scope(++levels, new HashMap<>());
        Op resolved = Ops.mapChildren(op, child -> resolve(child, inner));
        for (Var variable : OpVars.visibleVars(op))
            scope.add(variable, List.of(opaque(new ExprVar(variable), inner)));
        return resolved;
    }

    private Op group(OpGroup group, Scope scope) {
        Scope inner = scope.copy();
        Op input = resolve(group.getSubOp(), inner);
        OpGroup resolved = (OpGroup) Ops.mapExpressions(group.copy(input), expr -> resolve(expr, inner, false));
        resolved.getGroupVars().forEachVarExpr((key, expr) -> scope.add(key, List.of(opaque(expr == null ? new ExprVar(key) : expr, inner))));
        for (ExprAggregator aggregate : resolved.getAggregators()) {
            List<Reading> sources = Ops.operands(aggregate).stream().flatMap(each -> Origins.sources(each, inner.read(each)).stream()).toList();
            scope.add(aggregate.getVar(), List.of(Assignment.opaque(sources, false)));
        }
        return resolved;
    }

    /** What an endpoint binds is a new input. Its functions are unknown here, so each may pass any variable on. */
    private void remote(Op op, Scope scope) {
        Ops.children(op).forEach(child -> remote(child, scope));
        if (op instanceof OpExtendAssign extend)
            extend.getVarExprList().forEachExpr((variable, expr) ->
                    scope.add(variable, List.of(Assignment.opaque(List.copyOf(scope.read(expr).values()), false))));
    }

    private Assignment opaque(Expr expr, Scope scope) {
        Map<Var, Reading> readings = scope.read(expr);
        return Assignment.opaque(Origins.sources(expr, readings), Survey.showsDraw(expr, readings, bridge));
    }

    private Op assign(OpExtendAssign extend, Scope scope) {
        VarExprList resolved = new VarExprList();
        extend.getVarExprList().forEachExpr((variable, written) -> {
            // A copy of its own, since the expression's identity is the key.
            Expr expr = written.isVariable() ? new ExprVar(written.asVar()) : resolve(written, scope, false);
            Map<Var, Reading> readings = scope.read(expr);
            Assignment assignment = Assignment.of(expr, readings, bridge.hiddenVariable(), Survey.showsDraw(expr, readings, bridge));
            binds.put(expr, new Bind(assignment, readings));
            resolved.add(variable, expr);
            scope.add(variable, List.of(assignment));
        });
        return extend.copy(extend.getSubOp(), resolved);
    }

    /** {@code isDrawn} says that a formula may hold the expression, so a number from the request keeps its name. */
    private Expr resolve(Expr expr, Scope scope, boolean isDrawn) {
        if (expr instanceof Given given)
            return isDrawn || bridge.isDistribution(given.value()) ? given.kept() : given.value();
        if (expr instanceof ExprFunctionOp exists)
            return exists.copy(new ExprList(), resolve(exists.getGraphPattern(), scope.copy()));
        if (!(expr instanceof ExprFunction function) || function.numArgs() == 0)
            return expr;
        boolean holdsDraws = isDrawn || expr instanceof Call call && (call.role() == Role.FORMULA || call.role() == Role.TRANSFORM);
        ExprList operands = new ExprList();
        for (Expr operand : function.getArgs())
            operands.add(resolve(operand, scope, holdsDraws));
        return switch (Columns.copy(function, operands)) {
            case Formula formula -> formula.in(scope.read(formula), scope::read, bridge);
            case Call call when call.signature().takesIndependent() -> Independent.of(call, scope.read(call));
            case Expr other -> other;
        };
    }

    private Op define(Op op, Set<Var> unwritten) {
        Op defined = Ops.mapChildren(op, child -> define(child, unwritten));
        if (defined instanceof OpExtendAssign extend) {
            VarExprList all = new VarExprList();
            extend.getVarExprList().forEachExpr((variable, expr) -> {
                Bind bind = binds.get(expr);
                boolean isSeenThrough = bind != null && bind.assignment.isSeenThrough();
                Expr stable = isSeenThrough ? stabilise(expr, all) : expr;
                boolean isUnwritten = isSeenThrough && unwritten.contains(variable) && stable instanceof Formula;
                Var target = isUnwritten ? bridge.hiddenVariable() : variable;
                all.add(target, isUnwritten ? ((Formula) stable).check() : stable);
                if (isSeenThrough)
                    all.add(bind.assignment.hidden(), Definition.of(target, stable, bind.scope));
            });
            defined = extend.copy(extend.getSubOp(), all);
        }
        return Ops.mapPatterns(defined, pattern -> define(pattern, unwritten));
    }

    /** A BIND and its definition must see the same RAND(), so that is assigned before them. */
    private Expr stabilise(Expr expr, VarExprList before) {
        if (expr instanceof Unstable) {
            Var variable = bridge.hiddenVariable();
            before.add(variable, expr);
            return new ExprVar(variable);
        }
        if (!(expr instanceof ExprFunction function) || function.numArgs() == 0 || expr instanceof ExprFunctionOp)
            return expr;
        ExprList operands = new ExprList();
        for (Expr operand : function.getArgs())
            operands.add(stabilise(operand, before));
        return Columns.copy(function, operands);
    }
}

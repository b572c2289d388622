package org.probsparql.units;

import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Stream;
import org.apache.jena.sparql.algebra.Op;
import org.apache.jena.sparql.algebra.op.OpExtend;
import org.apache.jena.sparql.algebra.op.OpExtendAssign;
import org.apache.jena.sparql.algebra.op.OpGroup;
import org.apache.jena.sparql.algebra.op.OpLateral;
import org.apache.jena.sparql.algebra.op.OpOrder;
import org.apache.jena.sparql.algebra.op.OpProject;
import org.apache.jena.sparql.core.Var;
import org.apache.jena.sparql.core.VarExprList;
import org.apache.jena.sparql.expr.Expr;
import org.apache.jena.sparql.expr.ExprAggregator;
import org.apache.jena.sparql.expr.ExprVar;
import org.probsparql.algebra.Ops;
import org.probsparql.bridge.Bridge;
import org.probsparql.units.Sources.Source;

/**
 * Sets a {@link Tag} where a row alone would not show a unit that is wanted later: at the end of a subquery or a
 * group, and at a BIND that is one of several ways to bind its variable. It also watches the aggregates.
 */
record Tagging(Sources sources, Units units, Mismatches mismatches, Bridge bridge) {
    /** {@code later} has the variables whose units are read above this operator. */
    Op apply(Op op, Set<Var> later) {
        Set<Var> wanted = new HashSet<>(later);
        wanted.addAll(sources.behind(operands(op, sources, op instanceof OpLateral)));
        Op below = Ops.mapPatterns(Ops.mapChildren(op, child -> apply(child, wanted)), pattern -> apply(pattern, wanted));
        return switch (below) {
            case OpProject project -> project(project, later);
            case OpGroup group -> group(group, later);
            case OpExtendAssign extend -> extend(extend, later);
            default -> below;
        };
    }

    /** Those that meet in this operator and its EXISTS, and if {@code deep} also below it. */
    static Stream<Expr> operands(Op op, Sources sources, boolean deep) {
        Stream<Expr> met = Meeting.in(Ops.expressions(op), sources).stream().flatMap(meeting -> meeting.operands().stream());
        Stream<Expr> gathered = op instanceof OpGroup group
                ? group.getAggregators().stream().flatMap(each -> mixed(each, group, sources).stream())
                : Stream.of();
        Stream<Op> parts = deep ? Sources.parts(op) : Ops.expressions(op).stream().flatMap(Ops::patterns);
        return Stream.concat(Stream.concat(met, gathered), parts.flatMap(part -> operands(part, sources, true)));
    }

    /** The operand of a prob: aggregate, if its unit may vary within a group. */
    private static Optional<Expr> mixed(ExprAggregator aggregate, OpGroup group, Sources sources) {
        return Operators.name(aggregate).flatMap(name -> Operators.gathered(aggregate)).filter(sources::mayHaveUnit)
                .filter(operand -> !new Fixing(group.getSubOp(), sources).inEachGroup(operand, group.getGroupVars().getVars()));
    }

    private Op project(OpProject project, Set<Var> later) {
        VarExprList tags = new VarExprList();
        project.getVars().stream().filter(later::contains).forEach(var -> tags.add(tagFor(var), new Tag(new ExprVar(var), units)));
        if (tags.isEmpty())
            return project;
        // Below ORDER BY, which keeps only the best rows if it stands right under the projection.
        Op input = project.getSubOp() instanceof OpOrder order
                ? order.copy(OpExtend.create(order.getSubOp(), tags))
                : OpExtend.create(project.getSubOp(), tags);
        return new OpProject(input, new ArrayList<>(Stream.concat(project.getVars().stream(), tags.getVars().stream()).toList()));
    }

    private Op group(OpGroup group, Set<Var> later) {
        List<ExprAggregator> aggregates = new ArrayList<>(group.getAggregators());
        group.getGroupVars().forEachVarExpr((key, expr) -> {
            if (later.contains(key))
                aggregates.add(groupUnit(key, null, expr == null ? new ExprVar(key) : expr));
        });
        for (ExprAggregator each : group.getAggregators())
            if (later.contains(each.getVar()) || mixed(each, group, sources).isPresent())
                Operators.gathered(each).ifPresent(operand -> aggregates.add(groupUnit(each.getVar(), Operators.name(each).orElse(null), operand)));
        return OpGroup.create(group.getSubOp(), group.getGroupVars(), aggregates);
    }

    private ExprAggregator groupUnit(Var var, String operator, Expr operand) {
        return new ExprAggregator(tagFor(var), new GroupUnit(operator, operand, units, mismatches));
    }

    private Op extend(OpExtendAssign extend, Set<Var> later) {
        VarExprList tags = new VarExprList();
        extend.getVarExprList().forEachExpr((var, expr) -> {
            Source source = sources.of(var);
            if (later.contains(var) && source.patterns.size() + source.assignments.size() > 1)
                tags.add(tagFor(var), new Tag(expr, units));
        });
        return tags.isEmpty() ? extend : OpExtend.create(extend, tags);
    }

    /** Named as a subquery's variables are, since Jena's DISTINCT would drop any other hidden one. */
    private Var tagFor(Var var) {
        Var tag = Var.alloc("/" + bridge.hiddenVariable().getVarName());
        sources.of(var).tags.add(tag);
        return tag;
    }
}

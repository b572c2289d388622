package org.probsparql.algebra;

import java.util.Collection;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.UnaryOperator;
import org.apache.jena.query.ARQ;
import org.apache.jena.query.Query;
import org.apache.jena.sparql.algebra.Algebra;
import org.apache.jena.sparql.algebra.AlgebraGenerator;
import org.apache.jena.sparql.algebra.Op;
import org.apache.jena.sparql.algebra.op.OpExtend;
import org.apache.jena.sparql.algebra.op.OpExtendAssign;
import org.apache.jena.sparql.algebra.op.OpFilter;
import org.apache.jena.sparql.algebra.op.OpJoin;
import org.apache.jena.sparql.algebra.op.OpLabel;
import org.apache.jena.sparql.algebra.op.OpProject;
import org.apache.jena.sparql.algebra.op.OpTable;
import org.apache.jena.sparql.core.PathBlock;
import org.apache.jena.sparql.core.Var;
import org.apache.jena.sparql.expr.Expr;
import org.apache.jena.sparql.syntax.Element;
import org.apache.jena.sparql.syntax.ElementService;
import org.apache.jena.sparql.syntax.ElementSubQuery;

/**
 * Jena's translation of a query into the algebra, but for a trailing VALUES. The standard joins that
 * before the expressions of SELECT, which can then read it (SPARQL 1.1, 18.2.4.3). Jena joins it after them.
 */
public final class Translation extends AlgebraGenerator {
    private static final String SUBQUERY = "subquery";

    private Translation() {
        super(ARQ.getContext());
    }

    public static Op of(Query query) {
        Translation translation = new Translation();
        Op op = translation.compile(query);
        Chains.check(op);
        return simplify(translation.intoExists(op));
    }

    /** Simplifying waits for the end, since it costs each EXISTS its syntax. */
    @Override
    public Op compile(Element pattern) {
        return compileElement(pattern);
    }

    /** The parser has translated the patterns of EXISTS already, in Jena's way. */
    private Op intoExists(Op op) {
        return Ops.mapExists(Ops.mapChildren(op, this::intoExists), exists -> {
            Op pattern = exists.getGraphPattern();
            return mayEndInValues(pattern) ? intoExists(compile(exists.getElement())) : pattern;
        });
    }

    private static boolean mayEndInValues(Op pattern) {
        return Ops.contains(pattern, op -> op instanceof OpProject && Ops.contains(op, Translation::extendsBeforeValues)
                || Ops.expressions(op).stream().flatMap(Ops::patterns).anyMatch(Translation::mayEndInValues));
    }

    private static boolean extendsBeforeValues(Op op) {
        return op instanceof OpJoin join && join.getRight() instanceof OpTable values
                && Ops.contains(join.getLeft(), part -> part instanceof OpExtend && reads(Ops.expressions(part), values.getTable().getVars()));
    }

    private static boolean reads(Collection<Expr> expressions, Collection<Var> vars) {
        return expressions.stream().anyMatch(expr -> !Collections.disjoint(Scopes.mentioned(expr), vars));
    }

    @Override
    protected Op compilePathBlock(PathBlock paths) {
        paths.getList().stream().filter(each -> !each.isTriple()).forEach(each -> Chains.check(each.getPath()));
        return super.compilePathBlock(paths);
    }

    /** The join keeps an OPTIONAL around the subquery from taking the subquery's filter for its own. */
    @Override
    protected Op compileElementSubquery(ElementSubQuery subquery) {
        Op op = compile(subquery.getQuery());
        boolean needsLabel = subquery.getQuery().isQueryResultStar() && Ops.contains(op, OpExtendAssign.class::isInstance);
        return OpJoin.create(OpTable.unit(), needsLabel ? OpLabel.create(SUBQUERY, op) : op);
    }

    /** SELECT * leaves no mark in the algebra, but a formula must not see the BINDs in it. */
    static boolean isSubquery(Op op) {
        return op instanceof OpLabel label && SUBQUERY.equals(label.getObject());
    }

    static Op unlabel(Op op) {
        op = Ops.mapPatterns(Ops.mapChildren(op, Translation::unlabel), Translation::unlabel);
        return isSubquery(op) ? ((OpLabel) op).getSubOp() : op;
    }

    @Override
    protected Op compileModifiers(Query query, Op pattern) {
        Op op = super.compileModifiers(query, pattern);
        if (!query.hasValues() || query.isQueryResultStar())
            return op;
        Map<Var, Expr> selected = query.getProject().getExprs();
        List<Var> given = query.getValuesVariables();
        return reads(selected.values(), given) && Collections.disjoint(selected.keySet(), given) ? valuesFirst(op, selected.keySet()) : op;
    }

    private static Op valuesFirst(Op op, Set<Var> aliases) {
        if (!(op instanceof OpJoin join))
            return Ops.mapChildren(op, child -> valuesFirst(child, aliases));
        if (!(join.getLeft() instanceof OpFilter having))
            return below(join.getLeft(), aliases.size(), rows -> OpJoin.create(rows, join.getRight()));
        // Jena lets HAVING read an alias, and then it has to come last.
        return !reads(Ops.expressions(having), aliases)
                ? below(having.getSubOp(), aliases.size(), rows -> OpJoin.create(having.copy(rows), join.getRight()))
                : having.copy(below(having.getSubOp(), aliases.size(), rows -> OpJoin.create(rows, join.getRight())));
    }

    private static Op below(Op op, int depth, UnaryOperator<Op> change) {
        return depth == 0 ? change.apply(op) : Ops.mapChildren(op, child -> below(child, depth - 1, change));
    }

    /** What a SERVICE holds goes back into syntax, for which Jena's order is needed. */
    @Override
    protected Op compileElementService(ElementService service) {
        return Algebra.compile(service);
    }
}

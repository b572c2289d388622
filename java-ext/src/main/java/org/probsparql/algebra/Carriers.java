package org.probsparql.algebra;

import java.util.ArrayList;
import java.util.HashSet;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import org.apache.jena.datatypes.xsd.XSDDatatype;
import org.apache.jena.graph.Node;
import org.apache.jena.graph.Triple;
import org.apache.jena.sparql.algebra.Op;
import org.apache.jena.sparql.algebra.OpVars;
import org.apache.jena.sparql.algebra.Table;
import org.apache.jena.sparql.algebra.op.OpAntiJoin;
import org.apache.jena.sparql.algebra.op.OpBGP;
import org.apache.jena.sparql.algebra.op.OpExtendAssign;
import org.apache.jena.sparql.algebra.op.OpGroup;
import org.apache.jena.sparql.algebra.op.OpLeftJoin;
import org.apache.jena.sparql.algebra.op.OpMinus;
import org.apache.jena.sparql.algebra.op.OpPath;
import org.apache.jena.sparql.algebra.op.OpPropFunc;
import org.apache.jena.sparql.algebra.op.OpSemiJoin;
import org.apache.jena.sparql.algebra.op.OpService;
import org.apache.jena.sparql.algebra.op.OpTable;
import org.apache.jena.sparql.algebra.op.OpTriple;
import org.apache.jena.sparql.algebra.op.OpUnion;
import org.apache.jena.sparql.core.TriplePath;
import org.apache.jena.sparql.core.Var;
import org.apache.jena.sparql.core.VarExprList;
import org.apache.jena.sparql.expr.E_Call;
import org.apache.jena.sparql.expr.E_Coalesce;
import org.apache.jena.sparql.expr.E_Function;
import org.apache.jena.sparql.expr.E_If;
import org.apache.jena.sparql.expr.E_StrDatatype;
import org.apache.jena.sparql.expr.E_TripleObject;
import org.apache.jena.sparql.expr.Expr;
import org.apache.jena.sparql.expr.ExprAggregator;
import org.apache.jena.sparql.expr.ExprVar;
import org.apache.jena.sparql.expr.NodeValue;
import org.apache.jena.sparql.util.VarUtils;
import org.probsparql.bridge.Bridge;
import org.probsparql.expr.Call;
import org.probsparql.expr.Given;

/**
 * Finds the variables that can hold a distribution, and those on which two could meet in a join.
 * A subject, predicate or graph is never a literal, so the usual query has none of the second kind.
 */
public final class Carriers {
    private static final Set<String> SCALAR_AGGREGATES = Set.of("COUNT", "SUM", "AVG", "GROUP_CONCAT");

    /** In the rows of an operator: what may be a distribution, and what is bound and no literal. */
    private record Scope(Set<Var> carriers, Set<Var> resources) {
        Scope() {
            this(new HashSet<>(), new HashSet<>());
        }
    }

    private final Bridge bridge;
    private final Set<Var> anywhere = new HashSet<>();
    private final Set<Var> shared = new LinkedHashSet<>();
    private boolean hasConstant;

    Carriers(Op op, Bridge bridge) {
        this.bridge = bridge;
        scope(op);
    }

    /** Whether anything in the query must be matched by value. */
    public boolean matchesByValue() {
        return hasConstant || !shared.isEmpty();
    }

    /** The variables that are joined by value. */
    public Set<Var> shared() {
        return shared;
    }

    /** Whether this term of a pattern must be matched by value. */
    public boolean isByValue(Node term) {
        return shared.contains(term) || matchesByValue() && bridge.isDistribution(term);
    }

    public boolean meet(Op left, Op right) {
        return !shared.isEmpty() && OpVars.visibleVars(right).stream().filter(shared::contains)
                .anyMatch(OpVars.visibleVars(left)::contains);
    }

    boolean mayBeDistribution(Expr expr) {
        return switch (expr) {
            case ExprVar var -> anywhere.contains(var.asVar());
            case NodeValue constant -> bridge.isDistribution(constant);
            case Given given -> bridge.isDistribution(given.value());
            case Call call -> call.returnsDistribution();
            case E_If choice -> mayBeDistribution(choice.getArg2()) || mayBeDistribution(choice.getArg3());
            case E_Coalesce choice -> choice.getArgs().stream().anyMatch(this::mayBeDistribution);
            case E_Function function -> !function.getFunctionIRI().startsWith(XSDDatatype.XSD);
            default -> expr instanceof E_StrDatatype || expr instanceof E_TripleObject || expr instanceof E_Call
                    || expr instanceof Unfolding.Member;
        };
    }

    private Scope scope(Op op) {
        Scope scope = switch (op) {
            case OpBGP bgp -> triples(bgp.getPattern().getList());
            case OpTriple triple -> triples(List.of(triple.getTriple()));
            case OpPath path -> path(path.getTriplePath());
            case OpTable table -> table(table.getTable());
            case OpUnion union -> union(scope(union.getLeft()), scope(union.getRight()));
            case OpService service -> scope(service.getSubOp());
            case OpLeftJoin optional -> optional(scope(optional.getLeft()), scope(optional.getRight()));
            case OpMinus minus -> optional(scope(minus.getLeft()), scope(minus.getRight()));
            case OpAntiJoin anti -> optional(scope(anti.getLeft()), scope(anti.getRight()));
            case OpSemiJoin semi -> optional(scope(semi.getLeft()), scope(semi.getRight()));
            case OpPropFunc function -> optional(scope(function.getSubOp()), new Scope(Scopes.arguments(function), Set.of()));
            default -> join(Ops.children(op).stream().map(this::scope).toList());
        };
        if (op instanceof OpExtendAssign extend)
            assign(extend.getVarExprList(), scope);
        if (op instanceof OpGroup group)
            group(group, scope);
        // What EXISTS mentions is joined with the row in hand, and with any outer one.
        Ops.expressions(op).stream().flatMap(Ops::patterns).forEach(pattern -> optional(scope, scope(pattern)));
        anywhere.addAll(scope.carriers());
        return scope;
    }

    private Scope triples(List<Triple> triples) {
        List<Scope> scopes = new ArrayList<>();
        for (Triple triple : triples) {
            Scope scope = new Scope();
            VarUtils.addVar(scope.resources(), triple.getSubject());
            VarUtils.addVar(scope.resources(), triple.getPredicate());
            object(triple.getObject(), scope);
            scopes.add(scope);
        }
        return join(scopes);
    }

    private Scope path(TriplePath pattern) {
        Scope scope = new Scope();
        object(pattern.getObject(), scope);
        Scope start = new Scope();
        if (Paths.hasInverse(pattern.getPath()) || Paths.mayBeEmpty(pattern.getPath()))
            object(pattern.getSubject(), start);
        return join(List.of(start, scope));
    }

    private void object(Node term, Scope scope) {
        hasConstant |= bridge.isDistribution(term);
        VarUtils.addVar(scope.carriers(), term);
    }

    private Scope table(Table table) {
        Scope scope = new Scope();
        table.rows().forEachRemaining(row -> row.forEach((var, term) -> {
            if (bridge.isDistribution(term))
                scope.carriers().add(var);
        }));
        return scope;
    }

    private void assign(VarExprList assignments, Scope scope) {
        assignments.forEachExpr((var, expr) -> {
            if (mayBeDistribution(expr)) {
                anywhere.add(var);
                if (!scope.carriers().add(var))
                    shared.add(var);
            }
        });
    }

    private void group(OpGroup group, Scope scope) {
        assign(group.getGroupVars(), scope);
        for (ExprAggregator aggregate : group.getAggregators())
            if (!SCALAR_AGGREGATES.contains(aggregate.getAggregator().getName()))
                scope.carriers().add(aggregate.getVar());
    }

    private Scope join(List<Scope> operands) {
        Scope joined = new Scope();
        operands.forEach(operand -> joined.resources().addAll(operand.resources()));
        for (Scope operand : operands)
            for (Var var : operand.carriers())
                if (!joined.resources().contains(var) && !joined.carriers().add(var))
                    shared.add(var);
        return joined;
    }

    /** Joins the right side into the left scope, which alone says what is certainly bound. */
    private Scope optional(Scope left, Scope right) {
        for (Var var : right.carriers())
            if (!left.resources().contains(var) && !left.carriers().add(var))
                shared.add(var);
        return left;
    }

    private static Scope union(Scope left, Scope right) {
        left.carriers().addAll(right.carriers());
        left.resources().retainAll(right.resources());
        return left;
    }
}

package org.probsparql.algebra;

import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.function.Predicate;
import org.apache.jena.datatypes.xsd.XSDDatatype;
import org.apache.jena.graph.Node;
import org.apache.jena.sparql.algebra.Op;
import org.apache.jena.sparql.algebra.TableFactory;
import org.apache.jena.sparql.algebra.op.OpJoin;
import org.apache.jena.sparql.algebra.op.OpTable;
import org.apache.jena.sparql.algebra.op.OpUnion;
import org.apache.jena.sparql.algebra.table.TableBuilder;
import org.apache.jena.sparql.core.Var;
import org.apache.jena.sparql.engine.binding.BindingFactory;
import org.apache.jena.sparql.expr.E_Equals;
import org.apache.jena.sparql.expr.E_LogicalNot;
import org.apache.jena.sparql.expr.E_LogicalOr;
import org.apache.jena.sparql.expr.E_OneOf;
import org.apache.jena.sparql.expr.E_SameTerm;
import org.apache.jena.sparql.expr.Expr;
import org.apache.jena.sparql.expr.ExprVar;
import org.apache.jena.sparql.expr.NodeValue;
import org.probsparql.bridge.Bridge;

/**
 * A condition that some variable be one of a few terms, as {@code ?s = :a || ?o IN (:b, :c)} is. The
 * store's indexes can look those terms up.
 */
record Lookup(Map<Var, Set<Node>> terms) {
    /** Each input row looks up every term, so a long list is better tested than looked up. */
    private static final int MOST_TERMS = 250;

    static Optional<Lookup> of(Expr condition, Bridge bridge) {
        Lookup lookup = new Lookup(new LinkedHashMap<>());
        return Optional.of(lookup).filter(found -> found.add(condition, bridge) && found.size() > 0 && found.size() <= MOST_TERMS);
    }

    int size() {
        return terms.values().stream().mapToInt(Set::size).sum();
    }

    private boolean add(Expr condition, Bridge bridge) {
        return switch (condition) {
            case E_LogicalOr or -> add(or.getArg1(), bridge) && add(or.getArg2(), bridge);
            case E_OneOf list -> list.getRHS().getList().stream().allMatch(member -> add(list.getLHS(), member, Lookup::equalsOnlyItself));
            case E_Equals equals -> add(equals.getArg1(), equals.getArg2(), Lookup::equalsOnlyItself);
            case E_SameTerm same -> add(same.getArg1(), same.getArg2(), term -> !bridge.isDistribution(term));
            default -> false;
        };
    }

    private boolean add(Expr x, Expr y, Predicate<Node> isExact) {
        if (x.isConstant() && y.isVariable())
            return add(y, x, isExact);
        if (!x.isVariable() || !y.isConstant() || !isExact.test(y.getConstant().asNode()))
            return false;
        terms.computeIfAbsent(x.asVar(), var -> new LinkedHashSet<>()).add(y.getConstant().asNode());
        return true;
    }

    private static boolean equalsOnlyItself(Node term) {
        return term.isURI() || term.isBlank() || term.isLiteral() && XSDDatatype.XSDstring.equals(term.getLiteralDatatype());
    }

    /** The rows that meet the condition, of a pattern that always binds its variables. None comes twice. */
    Op in(Op pattern) {
        Op rows = null;
        List<Expr> notYetFound = new ArrayList<>();
        for (Var var : terms.keySet()) {
            TableBuilder table = TableFactory.builder().addVar(var);
            terms.get(var).forEach(term -> table.addRow(BindingFactory.binding(var, term)));
            rows = OpUnion.create(rows, Ops.filter(notYetFound, OpJoin.create(OpTable.create(table.build()), pattern)));
            terms.get(var).forEach(term -> notYetFound.add(new E_LogicalNot(new E_SameTerm(new ExprVar(var), NodeValue.makeNode(term)))));
        }
        return rows;
    }
}

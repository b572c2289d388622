package org.probsparql.algebra;

import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.function.Predicate;
import org.apache.jena.graph.Node;
import org.apache.jena.sparql.algebra.Op;
import org.apache.jena.sparql.algebra.OpVars;
import org.apache.jena.sparql.algebra.TransformCopy;
import org.apache.jena.sparql.algebra.Transformer;
import org.apache.jena.sparql.algebra.op.Op1;
import org.apache.jena.sparql.algebra.op.OpBGP;
import org.apache.jena.sparql.algebra.op.OpExtendAssign;
import org.apache.jena.sparql.algebra.op.OpGraph;
import org.apache.jena.sparql.algebra.op.OpGroup;
import org.apache.jena.sparql.algebra.op.OpJoin;
import org.apache.jena.sparql.algebra.op.OpLabel;
import org.apache.jena.sparql.algebra.op.OpLateral;
import org.apache.jena.sparql.algebra.op.OpLeftJoin;
import org.apache.jena.sparql.algebra.op.OpMinus;
import org.apache.jena.sparql.algebra.op.OpPath;
import org.apache.jena.sparql.algebra.op.OpSequence;
import org.apache.jena.sparql.algebra.op.OpService;
import org.apache.jena.sparql.algebra.op.OpSlice;
import org.apache.jena.sparql.algebra.op.OpTable;
import org.apache.jena.sparql.algebra.op.OpUnion;
import org.apache.jena.sparql.core.Substitute;
import org.apache.jena.sparql.core.Var;
import org.apache.jena.sparql.engine.binding.Binding;
import org.apache.jena.sparql.engine.binding.BindingBuilder;
import org.apache.jena.sparql.expr.E_Bound;
import org.apache.jena.sparql.expr.Expr;
import org.apache.jena.sparql.expr.ExprFunction1;
import org.apache.jena.sparql.expr.ExprTransformCopy;
import org.apache.jena.sparql.expr.ExprVar;
import org.apache.jena.sparql.expr.NodeValue;
import org.probsparql.expr.Given;

/** Narrows what a SERVICE asks for by the row in hand. Jena pastes in all of a row, even where that changes the answer. */
public final class RemotePattern {
    private static final String CORRELATED = "sees the outer row";

    private RemotePattern() {}

    /** Labels the pattern of each SERVICE under EXISTS or LATERAL, whose expressions see the outer row. */
    public static Op markCorrelated(Op op) {
        op = Ops.mapPatterns(Ops.mapChildren(op, RemotePattern::markCorrelated), pattern -> correlated(markCorrelated(pattern)));
        return op instanceof OpLateral lateral ? lateral.copy(lateral.getLeft(), correlated(lateral.getRight())) : op;
    }

    private static Op correlated(Op op) {
        return op instanceof OpService service && !(service.getSubOp() instanceof OpLabel)
                ? service.copy(OpLabel.create(CORRELATED, service.getSubOp()))
                : Ops.mapChildren(op, RemotePattern::correlated);
    }

    /** The pattern to ask for on behalf of one row. Its answer must still be joined with that row. */
    public static Op given(OpService service, Binding row) {
        boolean isCorrelated = service.getSubOp() instanceof OpLabel;
        Op pattern = isCorrelated ? ((OpLabel) service.getSubOp()).getSubOp() : service.getSubOp();
        Set<Var> kept = new HashSet<>();
        collectKept(pattern, kept);
        BindingBuilder pasted = Binding.builder();
        row.forEach((var, term) -> {
            if (!kept.contains(var) && canBeWritten(term) && (isCorrelated || narrows(pattern, var)))
                pasted.add(var, term);
        });
        return Naming.apply(pasted.isEmpty() ? pattern : paste(pattern, pasted.build()));
    }

    /** Whether a value in this variable's place selects just the rows that have that value. */
    private static boolean narrows(Op op, Var var) {
        List<Op> operands = Ops.children(op);
        Predicate<Op> narrowed = operand -> narrows(operand, var);
        Predicate<Op> unharmed = operand -> !mentions(operand, var) || narrows(operand, var);
        return switch (op) {
            case OpUnion union -> operands.stream().allMatch(narrowed);
            case OpGraph graph when graph.getNode().equals(var) -> unharmed.test(graph.getSubOp());
            case OpLeftJoin optional -> narrowed.test(optional.getLeft()) && unharmed.test(optional.getRight());
            case OpMinus minus -> narrowed.test(minus.getLeft()) && !mentions(minus.getRight(), var);
            case OpSlice slice -> false;
            case OpGroup group -> group.getGroupVars().contains(var) && narrowed.test(group.getSubOp());
            case Op1 unary -> operands.stream().anyMatch(narrowed);
            case OpBGP triples -> mentions(op, var);
            case OpPath path -> mentions(op, var);
            default -> {
                List<Op> involved = operands.stream().filter(operand -> mentions(operand, var)).toList();
                yield (op instanceof OpJoin || op instanceof OpSequence) && !involved.isEmpty() && involved.stream().allMatch(narrowed);
            }
        };
    }

    private static boolean mentions(Op op, Var var) {
        return Scopes.mentioned(op).contains(var);
    }

    /** The variables that must stay variables: those that are assigned, and those on which a MINUS meets. */
    private static void collectKept(Op op, Set<Var> kept) {
        switch (op) {
            case OpExtendAssign extend -> kept.addAll(extend.getVarExprList().getVars());
            case OpTable table -> kept.addAll(table.getTable().getVars());
            case OpMinus minus -> kept.addAll(OpVars.visibleVars(minus.getRight()));
            default -> { /* it has none of its own */ }
        }
        Ops.children(op).forEach(child -> collectKept(child, kept));
        Ops.expressions(op).stream().flatMap(Ops::patterns).forEach(pattern -> collectKept(pattern, kept));
    }

    /** In a query, a blank node would match anything. */
    private static boolean canBeWritten(Node term) {
        return term.isTripleTerm()
                ? canBeWritten(term.getTriple().getSubject()) && canBeWritten(term.getTriple().getObject())
                : !term.isBlank();
    }

    private static Op paste(Op op, Binding values) {
        return Transformer.transform(new TransformCopy() {
            @Override
            public Op transform(OpBGP triples) {
                return Substitute.substitute(triples, values);
            }

            @Override
            public Op transform(OpPath path) {
                return Substitute.substitute(path, values);
            }

            @Override
            public Op transform(OpGraph graph, Op inside) {
                return new OpGraph(name(graph.getNode()), inside);
            }

            @Override
            public Op transform(OpService service, Op inside) {
                return new OpService(name(service.getService()), inside, service.getSilent());
            }

            private Node name(Node node) {
                Node value = Substitute.substitute(node, values);
                return value.isURI() ? value : node;
            }
        }, new ExprTransformCopy() {
            @Override
            public Expr transform(ExprVar var) {
                return values.contains(var.asVar()) ? Given.of(var.asVar(), values.get(var.asVar())) : var;
            }

            @Override
            public Expr transform(ExprFunction1 function, Expr operand) {
                return function instanceof E_Bound && operand.isConstant() ? NodeValue.TRUE : super.transform(function, operand);
            }
        }, op);
    }
}

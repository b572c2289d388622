package org.probsparql.algebra;

import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.apache.jena.atlas.iterator.Iter;
import org.apache.jena.graph.Node;
import org.apache.jena.query.Query;
import org.apache.jena.query.Syntax;
import org.apache.jena.sparql.algebra.Op;
import org.apache.jena.sparql.algebra.OpVars;
import org.apache.jena.sparql.algebra.op.Op2;
import org.apache.jena.sparql.algebra.op.OpAntiJoin;
import org.apache.jena.sparql.algebra.op.OpAssign;
import org.apache.jena.sparql.algebra.op.OpBGP;
import org.apache.jena.sparql.algebra.op.OpDistinct;
import org.apache.jena.sparql.algebra.op.OpDistinctReduced;
import org.apache.jena.sparql.algebra.op.OpExtendAssign;
import org.apache.jena.sparql.algebra.op.OpFilter;
import org.apache.jena.sparql.algebra.op.OpGraph;
import org.apache.jena.sparql.algebra.op.OpGroup;
import org.apache.jena.sparql.algebra.op.OpJoin;
import org.apache.jena.sparql.algebra.op.OpLabel;
import org.apache.jena.sparql.algebra.op.OpLateral;
import org.apache.jena.sparql.algebra.op.OpLeftJoin;
import org.apache.jena.sparql.algebra.op.OpMinus;
import org.apache.jena.sparql.algebra.op.OpModifier;
import org.apache.jena.sparql.algebra.op.OpOrder;
import org.apache.jena.sparql.algebra.op.OpPath;
import org.apache.jena.sparql.algebra.op.OpProject;
import org.apache.jena.sparql.algebra.op.OpSemiJoin;
import org.apache.jena.sparql.algebra.op.OpSequence;
import org.apache.jena.sparql.algebra.op.OpService;
import org.apache.jena.sparql.algebra.op.OpSlice;
import org.apache.jena.sparql.algebra.op.OpTable;
import org.apache.jena.sparql.algebra.op.OpUnfold;
import org.apache.jena.sparql.algebra.op.OpUnion;
import org.apache.jena.sparql.core.TriplePath;
import org.apache.jena.sparql.core.Var;
import org.apache.jena.sparql.engine.binding.Binding;
import org.apache.jena.sparql.engine.binding.BindingBuilder;
import org.apache.jena.sparql.expr.Expr;
import org.apache.jena.sparql.expr.ExprFunctionOp;
import org.apache.jena.sparql.expr.ExprList;
import org.apache.jena.sparql.expr.ExprTransformCopy;
import org.apache.jena.sparql.expr.ExprTransformer;
import org.apache.jena.sparql.expr.aggregate.AggCountDistinct;
import org.apache.jena.sparql.expr.aggregate.Aggregator;
import org.apache.jena.sparql.graph.NodeTransformLib;
import org.apache.jena.sparql.path.P_Alt;
import org.apache.jena.sparql.path.P_Inverse;
import org.apache.jena.sparql.path.P_OneOrMore1;
import org.apache.jena.sparql.path.P_Seq;
import org.apache.jena.sparql.path.P_ZeroOrMore1;
import org.apache.jena.sparql.path.P_ZeroOrOne;
import org.apache.jena.sparql.path.Path;
import org.apache.jena.sparql.syntax.Element;
import org.apache.jena.sparql.syntax.ElementAntiJoin;
import org.apache.jena.sparql.syntax.ElementAssign;
import org.apache.jena.sparql.syntax.ElementBind;
import org.apache.jena.sparql.syntax.ElementData;
import org.apache.jena.sparql.syntax.ElementFilter;
import org.apache.jena.sparql.syntax.ElementGroup;
import org.apache.jena.sparql.syntax.ElementLateral;
import org.apache.jena.sparql.syntax.ElementMinus;
import org.apache.jena.sparql.syntax.ElementNamedGraph;
import org.apache.jena.sparql.syntax.ElementOptional;
import org.apache.jena.sparql.syntax.ElementPathBlock;
import org.apache.jena.sparql.syntax.ElementSemiJoin;
import org.apache.jena.sparql.syntax.ElementService;
import org.apache.jena.sparql.syntax.ElementSubQuery;
import org.apache.jena.sparql.syntax.ElementUnfold;
import org.apache.jena.sparql.syntax.ElementUnion;
import org.probsparql.Fault;

/** A pattern as the text of a SELECT query. Jena's OpAsQuery merges groups, and so moves their filters. */
public final class OpSyntax {
    private final Map<Var, Var> written = new HashMap<>(), meant = new HashMap<>();
    private final List<Var> visible;
    private final String text;

    public OpSyntax(Op op) {
        visible = List.copyOf(OpVars.visibleVars(op));
        visible.stream().filter(var -> var.isNamedVar()).forEach(this::name);
        text = select(NodeTransformLib.transform(this::name, op)).toString(Syntax.syntaxARQ);
    }

    public String text() {
        return text;
    }

    /** A row of the query's answer, under the pattern's own variables. */
    public Binding read(Binding row) {
        BindingBuilder builder = Binding.builder();
        for (Var var : visible) {
            Node value = row.get(written.getOrDefault(var, var));
            if (value != null)
                builder.add(var, value);
        }
        return builder.build();
    }

    /** The algebra has variables that SPARQL cannot spell: ?/x in a subquery, ??0 for a blank node, ?.0 for an aggregate. */
    private Node name(Node node) {
        if (!(node instanceof Var variable))
            return node;
        return written.computeIfAbsent(variable, var -> {
            String name = var.getName().replace("/", "").replaceAll("[?.*~]", "_");
            while (meant.putIfAbsent(Var.alloc(name), var) != null)
                name += "_";
            return Var.alloc(name);
        });
    }

    private Query select(Op op) {
        Query query = new Query();
        query.setQuerySelectType();
        if (op instanceof OpSlice slice) {
            query.setOffset(slice.getStart());
            query.setLimit(slice.getLength());
            op = slice.getSubOp();
        }
        List<Var> columns = List.of();
        if (op instanceof OpDistinctReduced unique) {
            query.setDistinct(unique instanceof OpDistinct);
            query.setReduced(!query.isDistinct());
            op = unique.getSubOp();
            columns = starred(op);
        }
        if (op instanceof OpProject project) {
            columns = project.getVars();
            op = project.getSubOp();
        }
        if (op instanceof OpOrder order) {
            order.getConditions().forEach(key -> query.addOrderBy(expression(key.getExpression()), key.getDirection()));
            op = order.getSubOp();
        }
        columns.forEach(query::addResultVar);
        query.setQueryResultStar(columns.isEmpty());
        query.setQueryPattern(group(op));
        return query;
    }

    private Query select(OpGroup group) {
        Query query = new Query();
        query.setQuerySelectType();
        group.getGroupVars().forEachVarExpr((var, expr) -> {
            query.getGroupBy().add(var, expr == null ? null : expression(expr));
            query.addResultVar(var);
        });
        group.getAggregators().forEach(aggregate -> {
            Aggregator function = aggregate.getAggregator();
            List<Expr> operands = Ops.operands(aggregate).stream().map(this::expression).toList();
            query.addResultVar(aggregate.getVar(),
                    query.allocAggregate(operands.isEmpty() ? function : function.copy(new ExprList(new ArrayList<>(operands)))));
        });
        boolean comparesRows = group.getAggregators().stream().anyMatch(each -> each.getAggregator() instanceof AggCountDistinct);
        query.setQueryPattern(group(comparesRows ? new OpProject(group.getSubOp(), starred(group.getSubOp())) : group.getSubOp()));
        return query;
    }

    /** What * means after DISTINCT: not the variables that stand for blank nodes. If that is none, an unbound one. */
    private List<Var> starred(Op op) {
        List<Var> named = OpVars.visibleVars(op).stream()
                .filter(var -> !Var.isBlankNodeVarName(meant.getOrDefault(var, var).getName().replace("/", "")))
                .toList();
        return named.isEmpty() ? List.of((Var) name(Var.alloc(".none"))) : named;
    }

    /** A group that compiles to the operator. */
    private ElementGroup group(Op op) {
        return switch (op) {
            case OpBGP triples -> braces(new ElementPathBlock(triples.getPattern()));
            case OpPath path -> {
                ElementPathBlock block = new ElementPathBlock();
                TriplePath pattern = path.getTriplePath();
                block.addTriplePath(new TriplePath(pattern.getSubject(), writable(pattern.getPath()), pattern.getObject()));
                yield braces(block);
            }
            case OpTable table -> table.isJoinIdentity()
                    ? braces()
                    : braces(new ElementData(table.getTable().getVars(), Iter.toList(table.getTable().rows())));
            case OpFilter filter -> filtered(filter.getSubOp(), Ops.expressions(filter));
            case OpExtendAssign extend -> {
                ElementGroup group = open(extend.getSubOp());
                extend.getVarExprList().forEachExpr((var, expr) -> group.addElement(extend instanceof OpAssign
                        ? new ElementAssign(var, expression(expr))
                        : new ElementBind(var, expression(expr))));
                yield group;
            }
            case OpUnfold unfold -> then(open(unfold.getSubOp()),
                    new ElementUnfold(expression(unfold.getExpr()), unfold.getVar1(), unfold.getVar2()));
            case OpUnion union -> {
                ElementUnion branches = new ElementUnion(group(union.getLeft()));
                branches.addElement(group(union.getRight()));
                yield braces(branches);
            }
            case Op2 binary -> then(open(binary.getLeft()), rightSide(binary));
            case OpSequence sequence -> braces(sequence.getElements().stream().map(this::operand).toArray(Element[]::new));
            case OpGraph graph -> braces(new ElementNamedGraph(graph.getNode(), group(graph.getSubOp())));
            case OpService service -> braces(new ElementService(service.getService(), group(service.getSubOp()), service.getSilent()));
            case OpLabel label -> group(label.getSubOp());
            case OpGroup group -> braces(new ElementSubQuery(select(group)));
            case OpModifier modifier -> braces(new ElementSubQuery(select(modifier)));
            default -> throw unwritable(op);
        };
    }

    private Element rightSide(Op2 op) {
        return switch (op) {
            case OpJoin join -> operand(op.getRight());
            case OpLeftJoin join -> new ElementOptional(filtered(op.getRight(), Ops.expressions(op)));
            case OpMinus minus -> new ElementMinus(group(op.getRight()));
            case OpLateral lateral -> new ElementLateral(group(op.getRight()));
            case OpSemiJoin join -> new ElementSemiJoin(group(op.getRight()));
            case OpAntiJoin join -> new ElementAntiJoin(group(op.getRight()));
            default -> throw unwritable(op);
        };
    }

    /** What joins the operator to all that precedes it. Some endpoints let only a bare SERVICE see those rows. */
    private Element operand(Op op) {
        ElementGroup group = group(op);
        return op instanceof OpService || op instanceof OpGraph || op instanceof OpUnion ? group.get(0) : group;
    }

    /** A group to which more can be added, without coming under its filters. */
    private ElementGroup open(Op op) {
        return op instanceof OpFilter ? braces(group(op)) : group(op);
    }

    private ElementGroup filtered(Op op, List<Expr> conditions) {
        ElementGroup group = open(op);
        conditions.forEach(condition -> group.addElement(new ElementFilter(expression(condition))));
        return group;
    }

    /** Jena writes the inverse of an inverse as ^^, which is another token. */
    private static Path writable(Path path) {
        return switch (path) {
            case P_Inverse outer when outer.getSubPath() instanceof P_Inverse inner -> writable(inner.getSubPath());
            case P_Inverse inverse -> new P_Inverse(writable(inverse.getSubPath()));
            case P_Seq both -> new P_Seq(writable(both.getLeft()), writable(both.getRight()));
            case P_Alt either -> new P_Alt(writable(either.getLeft()), writable(either.getRight()));
            case P_ZeroOrOne repeat -> new P_ZeroOrOne(writable(repeat.getSubPath()));
            case P_ZeroOrMore1 repeat -> new P_ZeroOrMore1(writable(repeat.getSubPath()));
            case P_OneOrMore1 repeat -> new P_OneOrMore1(writable(repeat.getSubPath()));
            default -> path;
        };
    }

    private Expr expression(Expr expr) {
        return ExprTransformer.transform(new ExprTransformCopy() {
            @Override
            public Expr transform(ExprFunctionOp exists, ExprList operands, Op pattern) {
                return exists.copy(operands, group(exists.getGraphPattern()));
            }
        }, expr);
    }

    private static ElementGroup braces(Element... elements) {
        ElementGroup group = new ElementGroup();
        List.of(elements).forEach(group::addElement);
        return group;
    }

    private static ElementGroup then(ElementGroup group, Element element) {
        group.addElement(element);
        return group;
    }

    private static Fault unwritable(Op op) {
        return new Fault(Fault.Kind.QUERY, "SERVICE cannot send the operator " + op.getName());
    }
}

package org.probsparql.request;

import java.util.Map;
import org.apache.jena.graph.Node;
import org.apache.jena.query.Query;
import org.apache.jena.sparql.core.Var;
import org.apache.jena.sparql.expr.Expr;
import org.apache.jena.sparql.expr.ExprAggregator;
import org.apache.jena.sparql.expr.ExprList;
import org.apache.jena.sparql.expr.ExprTransformer;
import org.apache.jena.sparql.expr.ExprVar;
import org.apache.jena.sparql.modify.request.UpdateModify;
import org.apache.jena.sparql.syntax.syntaxtransform.ElementTransformSubst;
import org.apache.jena.sparql.syntax.syntaxtransform.ElementTransformer;
import org.apache.jena.sparql.syntax.syntaxtransform.ExprTransformNodeElement;
import org.apache.jena.sparql.syntax.syntaxtransform.NodeTransformSubst;
import org.apache.jena.sparql.syntax.syntaxtransform.QueryTransformOps;
import org.apache.jena.sparql.syntax.syntaxtransform.UpdateTransformOps;
import org.apache.jena.update.UpdateRequest;
import org.probsparql.Vocabulary;
import org.probsparql.expr.Given;

/** Puts a request's bindings in their variables' places. Where draws matter, a value keeps its variable's name. */
final class Substitution extends ExprTransformNodeElement {
    private final Map<Var, Node> values;

    private Substitution(Map<Var, Node> values) {
        super(new NodeTransformSubst(values), new ElementTransformSubst(values));
        this.values = values;
    }

    static Query of(Query query, Map<Var, Node> values, String text) {
        Query plain = QueryTransformOps.replaceVars(query, values); // it also refuses bindings that do not fit
        return mayDraw(text) ? QueryTransformOps.transform(query, new ElementTransformSubst(values), new Substitution(values)) : plain;
    }

    static UpdateRequest of(UpdateRequest request, Map<Var, Node> values, String text) {
        UpdateRequest plain = UpdateTransformOps.transform(request, values);
        for (int i = 0; i < plain.getOperations().size(); i++)
            if (plain.getOperations().get(i) instanceof UpdateModify modify && mayDraw(text))
                modify.setElement(ElementTransformer.transform(((UpdateModify) request.getOperations().get(i)).getWherePattern(),
                        new ElementTransformSubst(values), new Substitution(values)));
        return plain;
    }

    private static boolean mayDraw(String text) {
        return Vocabulary.ON_DRAWS.stream().anyMatch(text::contains);
    }

    @Override
    public Expr transform(ExprVar variable) {
        Node value = values.get(variable.asVar());
        return value == null ? variable : Given.of(variable.asVar(), value);
    }

    @Override
    public Expr transform(ExprAggregator aggregate) {
        ExprList operands = aggregate.getAggregator().getExprList();
        return operands == null || operands.isEmpty()
                ? aggregate
                : new ExprAggregator(aggregate.getVar(), aggregate.getAggregator().copy(ExprTransformer.transform(this, operands)));
    }
}

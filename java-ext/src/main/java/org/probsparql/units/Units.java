package org.probsparql.units;

import java.util.ArrayList;
import java.util.HashMap;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Map;
import org.apache.jena.graph.Graph;
import org.apache.jena.graph.Node;
import org.apache.jena.graph.Triple;
import org.apache.jena.sparql.core.Var;
import org.apache.jena.sparql.engine.ExecutionContext;
import org.apache.jena.sparql.engine.binding.Binding;
import org.apache.jena.sparql.expr.E_Coalesce;
import org.apache.jena.sparql.expr.E_If;
import org.apache.jena.sparql.expr.Expr;
import org.apache.jena.sparql.expr.ExprLib;
import org.apache.jena.sparql.expr.NodeValue;
import org.apache.jena.sparql.function.FunctionEnv;
import org.probsparql.bridge.Bridge;
import org.probsparql.expr.Call;
import org.probsparql.expr.Columns;
import org.probsparql.units.Sources.Pattern;
import org.probsparql.units.Sources.Source;

/** Finds an expression's unit in a row. A unit is the term that names it, and null where it is unknown or in doubt. */
final class Units {
    private final Sources sources;
    private final Ledger ledger;
    private final Bridge bridge;
    private final Mismatches mismatches;
    private final Map<Expr, List<Expr>> passedOn = new IdentityHashMap<>();
    /** The context of the whole query, whose active graph is the default one. */
    ExecutionContext root;

    Units(Sources sources, Ledger ledger, Bridge bridge, Mismatches mismatches) {
        this.sources = sources;
        this.ledger = ledger;
        this.bridge = bridge;
        this.mismatches = mismatches;
    }

    Node of(Expr expr, Binding row, FunctionEnv env) {
        return new Reading(row, env).of(expr);
    }

    /** The units in one row. */
    final class Reading {
        private final Binding row;
        private final FunctionEnv env;
        /** Keeps a chain of BINDs linear, and a circle of them finite. */
        private Map<Var, Node> assigned;

        Reading(Binding row, FunctionEnv env) {
            this.row = row;
            this.env = env;
        }

        Node of(Expr expr) {
            if (expr.isVariable())
                return ofVariable(expr.asVar());
            if (Operators.isConversion(expr))
                return target(expr.getFunction().getArgs());
            List<Expr> operands = passedOn.computeIfAbsent(expr, Operators::passedOn);
            if (expr instanceof E_If choice)
                return ofChoice(choice);
            for (Expr operand : operands) {
                Node unit = of(operand);
                if (unit != null || expr instanceof E_Coalesce && operand.isVariable() && row.contains(operand.asVar()))
                    return unit;
            }
            return null;
        }

        private Node target(List<Expr> arguments) {
            Expr converted = arguments.getFirst();
            boolean isMissing = converted.isVariable() && !row.contains(converted.asVar()) && sources.of(converted.asVar()).assignments.isEmpty();
            NodeValue unit = isMissing ? null : plain(arguments.getLast());
            return unit != null && (unit.isIRI() || unit.isString()) ? unit.asNode() : null;
        }

        private Node ofChoice(E_If choice) {
            NodeValue condition = plain(choice.getArg1());
            if (condition != null)
                return of(Columns.is(true, condition) ? choice.getArg2() : choice.getArg3());
            Node either = of(choice.getArg2());
            return mismatches.same(either, of(choice.getArg3())) ? either : null;
        }

        /** Null for what would cross the bridge row by row. */
        private NodeValue plain(Expr expr) {
            if (expr.isConstant())
                return expr.getConstant();
            return Operators.within(expr).anyMatch(Call.class::isInstance) ? null : bridge.silently(() -> ExprLib.evalOrNull(expr, row, env));
        }

        private Node ofVariable(Var var) {
            Source source = sources.of(var);
            for (int i = source.tags.size() - 1; i >= 0; i--)
                if (row.get(source.tags.get(i)) instanceof Node tag && (Tag.unit(tag) != null || source.patterns.size() < 2))
                    return Tag.unit(tag);
            Node unit = source.patterns.isEmpty() || !row.contains(var) ? null : ofPatterns(source.patterns, var);
            if (unit != null || source.assignments.size() != 1 || !source.patterns.isEmpty())
                return unit;
            if (assigned == null)
                assigned = new HashMap<>();
            if (!assigned.containsKey(var)) {
                assigned.put(var, null);
                assigned.put(var, of(source.assignments.getFirst()));
            }
            return assigned.get(var);
        }

        private Node ofPatterns(List<Pattern> patterns, Var var) {
            if (patterns.size() == 1)
                return ofPattern(patterns.getFirst(), var);
            List<Node> found = new ArrayList<>();
            for (Pattern pattern : patterns) {
                boolean isElsewhere = pattern.start().isConcrete() && !pattern.isPath()
                        && !graph(pattern).contains(pattern.start(), Ledger.HAS_DISTRIBUTION, row.get(var));
                if (!isElsewhere && ofPattern(pattern, var) instanceof Node unit)
                    found.add(unit);
            }
            return mismatches.only(found);
        }

        private Node ofPattern(Pattern pattern, Var var) {
            if (pattern.start() instanceof Var start && !row.contains(start))
                return null;
            if (pattern.isPath())
                return ofPath(pattern, row.get(var));
            List<Node> named = sources.measurementsOf(pattern.start());
            if (named.size() == 1 && term(named.getFirst()) instanceof Node measurement)
                return ofMeasurement(measurement, pattern);
            // The row may not have come to its measurement yet, or the query may name several.
            return ofOwn(ledger.measurementsOf(term(pattern.start())), named, pattern);
        }

        private Node ofPath(Pattern pattern, Node literal) {
            List<Node> holders = ledger.subjects(Ledger.HAS_DISTRIBUTION, literal).stream()
                    .flatMap(variable -> ledger.measurementsOf(variable).stream()).toList();
            return ofOwn(holders, List.of(pattern.start()), pattern);
        }

        /** The one unit of those measurements that the row names, or of all if it names none. */
        private Node ofOwn(List<Node> measurements, List<Node> named, Pattern pattern) {
            if (measurements.size() == 1)
                return ofMeasurement(measurements.getFirst(), pattern);
            List<Node> own = named.stream().map(this::term).filter(each -> each != null && measurements.contains(each)).toList();
            return mismatches.only((own.isEmpty() ? measurements : own).stream().map(each -> ofMeasurement(each, pattern)).toList());
        }

        private Node ofMeasurement(Node measurement, Pattern pattern) {
            List<Node> anywhere = ledger.unitsOf(measurement);
            Node unit = mismatches.only(anywhere);
            if (unit != null || anywhere.isEmpty())
                return unit;
            Graph graph = graph(pattern); // the graphs disagree, so the pattern's own decides
            return mismatches.only(Ledger.HAS_UNIT.stream().flatMap(each -> graph.stream(measurement, each, Node.ANY)).map(Triple::getObject).toList());
        }

        /** Inside GRAPH, a row may lack the graph's name. */
        private Graph graph(Pattern pattern) {
            if (pattern.graph() == null)
                return root.getActiveGraph();
            return term(pattern.graph()) instanceof Node name ? root.getDataset().getGraph(name) : env.getActiveGraph();
        }

        private Node term(Node node) {
            return node instanceof Var var ? row.get(var) : node;
        }
    }
}

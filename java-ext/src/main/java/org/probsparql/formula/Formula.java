package org.probsparql.formula;

import java.util.ArrayList;
import java.util.Collection;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Function;
import java.util.stream.IntStream;
import org.apache.commons.collections4.map.LRUMap;
import org.apache.jena.sparql.core.Var;
import org.apache.jena.sparql.engine.binding.Binding;
import org.apache.jena.sparql.expr.Expr;
import org.apache.jena.sparql.expr.ExprList;
import org.apache.jena.sparql.function.FunctionEnv;
import org.apache.jena.sparql.serializer.SerializationContext;
import org.probsparql.bridge.Bridge;
import org.probsparql.bridge.Kernels;
import org.probsparql.bridge.Value;
import org.probsparql.expr.Call;
import org.probsparql.formula.Program.Instruction;

/**
 * A call of propagate, probability or the like, whose arguments are formulas of draws. A {@link Trace} evaluates
 * what is plain in them, and the rows whose {@link Listing}s agree cross the bridge together.
 */
public final class Formula extends Call {
    private static final int MOST_CELLS = 1 << 20, PROGRAMS_KEPT = 256;
    private static final String SHARED = "two inputs come from %s by a way that a formula cannot see through, and count as independent";

    private record Group(Program program, List<Integer> rows, List<List<Value>> values) {}

    /** How many arguments the query wrote. Hidden variables follow them. */
    private final int arity;
    private final Map<Var, Reading> scope, joined;
    private final Map<List<Instruction>, Program> programs = new LRUMap<>(PROGRAMS_KEPT);
    private final boolean isCheck;
    private Steps steps;

    /** One that sees through nothing yet. */
    public Formula(Kernels.Signature signature, ExprList arguments) {
        this(signature, arguments, arguments.size(), Map.of(), Map.of(), false);
    }

    private Formula(Kernels.Signature signature, ExprList arguments, int arity, Map<Var, Reading> scope, Map<Var, Reading> joined,
            boolean isCheck) {
        super(signature, arguments);
        this.arity = arity;
        this.scope = scope;
        this.joined = joined;
        this.isCheck = isCheck;
    }

    /**
     * This formula at its place in the query, or a refusal. {@code own} has its own variables there, and
     * {@code others} gives any that a BIND leads to.
     */
    public Formula in(Map<Var, Reading> own, Function<Var, Reading> others, Bridge bridge) {
        Steps compiled = Steps.ofFormula(written(), own);
        Survey survey = new Survey(this, compiled, others, bridge);
        List<Expr> arguments = new ArrayList<>(written());
        arguments.addAll(Definition.hiddenVariables(compiled, survey.joined.values()));
        return new Formula(signature(), new ExprList(arguments), arity, own, survey.joined, false);
    }

    /** For a propagate whose distribution nobody reads: true in the rows where the formula is defined, with its warnings. */
    public Formula check() {
        return new Formula(signature(), new ExprList(getArgs()), arity, scope, joined, true);
    }

    boolean isCheck() {
        return isCheck;
    }

    @Override
    public String getFunctionName(SerializationContext context) {
        return isCheck ? "defined" : super.getFunctionName(context);
    }

    List<Expr> written() {
        return getArgs().subList(0, arity);
    }

    boolean isUnconditionalPropagate() {
        return arity == 1 && name().equals("propagate");
    }

    /** Whether its second argument names an input. */
    boolean takesInput() {
        return name().equals("sensitivity") || name().equals("varianceShare");
    }

    boolean wantsCondition(int argument) {
        return name().equals("probability") || argument == 1 && !takesInput();
    }

    Definition.Held joinedDefinition(Var variable, Binding row) {
        return joined.containsKey(variable) ? Definition.heldBy(row, joined.get(variable).transparent()) : null;
    }

    @Override
    protected List<Value[]> results(List<Binding> rows, FunctionEnv env, boolean withLiterals) {
        if (steps == null)
            steps = Steps.ofFormula(written(), scope);
        Bridge bridge = Bridge.of(env);
        List<Value[]> results = List.of(new Value[rows.size()], new Value[rows.size()]);
        int most = Math.max(MOST_CELLS / steps.all.size(), 1);
        for (int start = 0; start < rows.size(); start += most) {
            for (Group group : groups(rows, start, Math.min(start + most, rows.size()), env)) {
                int[] places = group.rows.stream().mapToInt(Integer::intValue).toArray();
                List<Value[]> columns = IntStream.range(0, group.values.getFirst().size())
                        .mapToObj(c -> group.values.stream().map(values -> values.get(c)).toArray(Value[]::new)).toList();
                receive(bridge.formula(name(), group.program.text, columns, withLiterals), places, rows, results, bridge);
                List<Binding> answered = IntStream.of(places).filter(row -> results.getFirst()[row] != null).mapToObj(rows::get).toList();
                group.program.origins.notice(name(), SHARED, answered, bridge);
            }
        }
        return results;
    }

    private Collection<Group> groups(List<Binding> rows, int start, int end, FunctionEnv env) {
        Bridge bridge = Bridge.of(env);
        Object[][] cells = new Trace(name(), steps, rows.subList(start, end), env).cells;
        Map<List<Instruction>, Group> groups = new LinkedHashMap<>();
        for (int row = start; row < end; row++) {
            bridge.cancellation().check();
            Listing listing = list(cells[row - start], rows.get(row), bridge);
            if (listing == null)
                continue;
            Group group = groups.computeIfAbsent(listing.code,
                    code -> new Group(programs.computeIfAbsent(code, Program::new), new ArrayList<>(), new ArrayList<>()));
            group.rows.add(row);
            group.values.add(listing.values);
        }
        return groups.values();
    }

    /** Null for a row in error. */
    private Listing list(Object[] cells, Binding row, Bridge bridge) {
        for (Step root : steps.roots) {
            if (cells[root.index] instanceof Value.Undefined undefined)
                bridge.warn(name(), undefined.label(), 1, row);
            if (!Trace.isDefined(cells[root.index]))
                return null;
        }
        Listing listing = new Listing(this, steps, cells, row);
        if (listing.error == null)
            return listing;
        bridge.warn(name(), listing.error, 1, row);
        return null;
    }

    @Override
    public Expr copy(ExprList arguments) {
        return new Formula(signature(), arguments, arity, scope, joined, isCheck);
    }
}

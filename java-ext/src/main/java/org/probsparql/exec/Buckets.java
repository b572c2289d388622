package org.probsparql.exec;

import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.apache.jena.sparql.core.Var;
import org.apache.jena.sparql.engine.binding.Binding;
import org.probsparql.bridge.ValueClasses;

/** The right rows of a join, hashed by value on some variables that they all bind. */
final class Buckets {
    private final List<Var> keys;
    private final ValueClasses classes;
    private final Map<List<Object>, Integer> numbers = new HashMap<>();
    private final List<List<Binding>> buckets = new ArrayList<>();

    Buckets(List<Binding> rows, List<Var> keys, ValueClasses classes) {
        this.keys = keys;
        this.classes = classes;
        prepare(rows);
        for (Binding row : rows) {
            int number = numbers.computeIfAbsent(key(row), key -> buckets.size());
            if (number == buckets.size())
                buckets.add(new ArrayList<>(2));
            buckets.get(number).add(row);
        }
    }

    int size() {
        return buckets.size();
    }

    List<Binding> get(int number) {
        return buckets.get(number);
    }

    /** For each left row, the number of its bucket, or -1. */
    int[] find(List<Binding> rows) {
        prepare(rows);
        return rows.stream().mapToInt(row -> numbers.getOrDefault(key(row), -1)).toArray();
    }

    boolean has(Binding row) {
        return numbers.containsKey(key(row));
    }

    private void prepare(List<Binding> rows) {
        classes.prepare(keys.stream().flatMap(var -> rows.stream().map(row -> row.get(var))));
    }

    private List<Object> key(Binding row) {
        List<Object> key = new ArrayList<>(keys.size());
        for (Var var : keys)
            key.add(classes.key(row.get(var)));
        return key;
    }
}

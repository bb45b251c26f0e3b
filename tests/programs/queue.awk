# The mean wait at one server, whose times between arrivals and of service are drawn from data.
# awk -v seed=N -f queue.awk gaps.csv service.csv
FNR == 1 { file++; next }
file == 1 { gap[gaps++] = $1 }
file == 2 { service[services++] = $1 }

# Lehmer's generator. Its products fit a double exactly, so every awk gives the same numbers.
function pick(count) {
    seed = (seed * 48271) % 2147483647
    return int(count * seed / 2147483647)
}

END {
    for (customer = 0; customer < 200; customer++) {
        wait += service[pick(services)]
        wait -= gap[pick(gaps)]
        if (wait < 0) wait = 0
        total += wait
    }
    printf "%.17g\n", total / 200
}
